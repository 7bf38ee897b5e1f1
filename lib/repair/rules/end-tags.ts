// End tags that do not match the open element.
import { showName, truncation, type Fault, type Scanner } from '../../parser/index.js'
import { bytePattern, fromBytes, lineEndsOf } from '../../text/byte-strings.js'
import { isQualifiedName } from '../../text/names.js'
import { escapeLessThan } from './markup.js'
import type { RepairContext, Rules } from './repair-context.js'

const UP_TO_DECISION = /^<[^<>]*[<>]/
const END_TAG = bytePattern(String.raw`^</\s*(NAME)(?:(?:[\s/][^<>]*)?>|\s*(?=<))`)
const LONGEST_END_TAG = 128 * 1024

const fold = (name: string): string => fromBytes(name).toLowerCase()

/** The depth of the open element that a name closes, or 0. Case counts only to choose among several. */
function depthClosedBy(scanner: Scanner, name: string): number {
  const folded = fold(name)
  let closest = 0
  for (let depth = scanner.depth; depth > 0; depth--) {
    if (scanner.openNameLength(depth) !== name.length) continue
    const open = scanner.openName(depth)
    if (open === name) return depth
    if (closest === 0 && fold(open) === folded) closest = depth
  }
  return closest
}

function closeChildren(context: RepairContext, at: number, parent: number, name: string): Fault | void {
  const { scanner } = context
  const children: string[] = []
  for (let depth = scanner.depth; depth > parent; depth--) {
    const child = scanner.openName(depth)
    if (scanner.handler.mayHideRecords?.(depth)) {
      const message = `The element <${showName(child)}> has no end tag, and others like it follow inside it`
      return { code: 'UNCLOSED_RECORD', message, at }
    }
    children.push(child)
  }
  for (const child of children)
    context.report('UNCLOSED_CHILD', `The element <${showName(child)}> was closed at </${showName(name)}>`, at)
  context.edit('UNCLOSED_CHILD', at, 0, children.map((child) => `</${child}>`).join(''))
}

function repairEndTag(context: RepairContext, { at }: Fault): Fault | void {
  const { scanner, window } = context
  const text = window.lookAhead(at, LONGEST_END_TAG, (ahead) => UP_TO_DECISION.exec(ahead)?.[0])
  if (text === undefined && window.isFinal && scanner.depth > 0) return truncation(scanner)
  const [written, name] = END_TAG.exec(text ?? '') ?? []
  if (written === undefined || !isQualifiedName(fromBytes(name))) return escapeLessThan(context)
  let depth = depthClosedBy(scanner, name)
  const { recordDepth = 0 } = scanner.handler
  // An ancestor's end tag in the middle of a record that goes on to end properly is a stray one.
  if (depth > 0 && depth < recordDepth && context.closesAhead(at + 1, scanner.openName(recordDepth))) depth = 0
  if (depth === 0) {
    if (!/^<\/[^\s]+\s*>$/.test(written)) return escapeLessThan(context)
    const message = `The end tag </${showName(name)}> has no matching start tag, and was dropped`
    return context.remove('STRAY_END_TAG', message, at, written.length)
  }
  if (depth < scanner.depth) return closeChildren(context, at, depth, name)
  const open = scanner.openName(depth)
  const message = `The end tag ${showName(written)} was read as </${showName(open)}>`
  context.fix('MISMATCHED_END_TAG', message, at, written.length, `</${open}${lineEndsOf(written)}>`)
}

/** The rules for end tags. */
export const endTagRules: Rules = { MISMATCHED_END_TAG: repairEndTag }
