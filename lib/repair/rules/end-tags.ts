// End tags that do not match the open element.
import { Kind, LOOK_BACK, nextToken, showName, truncation, type Fault, type Scanner } from '../../parser/index.js'
import { bytePattern, fromBytes, lineEndsOf } from '../../text/byte-strings.js'
import { isHtmlMarkup } from '../../text/markup.js'
import { isQualifiedName } from '../../text/names.js'
import { encodeEndTag } from './element-names.js'
import { escapeLessThan } from './markup.js'
import type { RepairContext, Rules } from './repair-context.js'
import { closeChildren } from './unclosed-children.js'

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

/** Whether an end tag without a start tag can be dropped, because no field is missing its start. */
function isHarmless(scanner: Scanner, at: number, name: string): boolean {
  const { depth, window, tape, handler } = scanner
  if (depth === 0 || !handler.needsCertainty || (!handler.recordDepth && handler.endsWithList?.(depth))) return true
  // The window keeps only a few bytes before its oldest token, so the end of a long name has to do.
  const ending = `</${name}>`.slice(-LOOK_BACK)
  if (window.text(at - ending.length, at) === ending) return true
  const open = scanner.openToken(depth)
  if (!isHtmlMarkup(name) || open < scanner.cursor) return isHtmlMarkup(name) && depth === 1
  for (let token = nextToken(open); token < scanner.ready; token = nextToken(token))
    if (tape.kind(token) === Kind.Open && (depth === handler.recordDepth || !isHtmlMarkup(tape.name(token).qualified)))
      return false
  return true
}

function dropEndTag(context: RepairContext, at: number, name: string, written: string): Fault | void {
  const { scanner } = context
  const message = `The end tag </${showName(name)}> has no matching start tag`
  const fault = scanner.handler.onStrayEndTag?.(name, at)
  if (fault ?? !isHarmless(scanner, at, name)) return fault ?? { code: 'AMBIGUOUS_MARKUP', message, at }
  context.remove('STRAY_END_TAG', `${message}, and was dropped`, at, written.length)
}

function repairEndTag(context: RepairContext, { at }: Fault): Fault | void {
  const { scanner, window } = context
  const text = window.lookAhead(at, LONGEST_END_TAG, (ahead) => UP_TO_DECISION.exec(ahead)?.[0])
  if (text === undefined && window.isFinal && scanner.depth > 0) return truncation(scanner)
  if (encodeEndTag(context, at)) return undefined
  const [written, name] = END_TAG.exec(text ?? '') ?? []
  if (written === undefined || !isQualifiedName(fromBytes(name))) return escapeLessThan(context)
  let depth = depthClosedBy(scanner, name)
  const { recordDepth = 0 } = scanner.handler
  // An ancestor's end tag in the middle of a record that goes on to end properly is a stray one.
  if (depth > 0 && depth < recordDepth && context.closesAhead(at + 1, scanner.openName(recordDepth))) depth = 0
  if (depth === 0) {
    return /^<\/[^\s]+\s*>$/.test(written) ? dropEndTag(context, at, name, written) : escapeLessThan(context)
  }
  if (depth < scanner.depth) return closeChildren(context, at, depth)
  const open = scanner.openName(depth)
  const message = `The end tag ${showName(written)} was read as </${showName(open)}>`
  context.fix('MISMATCHED_END_TAG', message, at, written.length, `</${open}${lineEndsOf(written)}>`)
}

/** The rules for end tags. */
export const endTagRules: Rules = { MISMATCHED_END_TAG: repairEndTag }
