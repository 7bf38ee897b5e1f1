// Elements whose names XML does not allow, such as <Net Price> and <2ndLine>. If the end tag repeats the name, it has one reading.
import { showName } from '../../parser/index.js'
import { bytePattern, fromBytes, literalPattern, toBytes } from '../../text/byte-strings.js'
import { encodeLocalName, isQualifiedName } from '../../text/names.js'
import type { RepairContext } from './repair-context.js'

const LONGEST_TAG = 1024
/** The search for the end tag gives up after this many tags, so that much stray markup stays cheap. */
const MOST_TAGS = 500
const WRITTEN_NAME = String.raw`[^\s<>/=!?"][^\t\r\n<>="]*?`
const START_TAG = bytePattern(String.raw`^<(${WRITTEN_NAME})(?:\s+NAME\s*=\s*["'][^<>]*)?(?<!/)\s*>`)
const END_TAG = bytePattern(String.raw`^</(${WRITTEN_NAME})\s*>`)

const encoded = (written: string): string => toBytes(encodeLocalName(fromBytes(written)))

/** Whether the next tag with a name is an end tag, and comes before the parent ends. */
function endsAlike(context: RepairContext, at: number, name: string): boolean {
  const { scanner } = context
  const others = [name.split(' ')[0], ...(scanner.depth > 0 ? [scanner.openName(scanner.depth)] : [])].filter(
    (one) => one !== name,
  )
  const stops = [
    String.raw`/${literalPattern(name)}\s*>()`,
    `${literalPattern(name)}>`,
    ...others.map((one) => `/${literalPattern(one)}>`),
  ]
  const tags = bytePattern(`<(?:${stops.join('|')}|())`, 'g')
  const found = context.lookAhead(at, (text) => {
    let count = 0
    for (const [, isEnd, isOther] of text.matchAll(tags))
      if (isOther === undefined || ++count > MOST_TAGS) return isEnd !== undefined
    return undefined
  })
  return found ?? false
}

/** Encodes the name of the start tag at an address, and has it scanned again. Returns false if that is not its fault. */
export function encodeStartTag(context: RepairContext, start: number): boolean {
  const { scanner, window } = context
  const [tag, name] = (scanner.checksNesting && START_TAG.exec(context.peekTag(start, LONGEST_TAG))) || []
  if (tag === undefined || isQualifiedName(fromBytes(name)) || !endsAlike(context, start + tag.length, name))
    return false
  const message = `The element <${showName(name)}> was renamed <${showName(encoded(name))}>`
  context.fix('BAD_ELEMENT_NAME', message, start + 1, name.length, encoded(name))
  scanner.rewind(scanner.ready, scanner.depth)
  window.position = start
  return true
}

/** Does the same for an end tag, if it belongs to such a start tag. */
export function encodeEndTag(context: RepairContext, at: number): boolean {
  const { scanner } = context
  const name = scanner.checksNesting ? END_TAG.exec(context.peekTag(at, LONGEST_TAG))?.[1] : undefined
  if (name === undefined || isQualifiedName(fromBytes(name))) return false
  const meant = encoded(name)
  let depth = scanner.depth
  while (depth > 0 && scanner.openName(depth) !== meant) depth--
  if (depth > 0) context.edit('BAD_ELEMENT_NAME', at + '</'.length, name.length, meant)
  return depth > 0
}
