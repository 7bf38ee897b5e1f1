// Repairs what surrounds the root element.
import { EXCERPT_REACH, followsText, restartPattern, type Fault } from '../../parser/index.js'
import { bytePattern, lineEndsOf } from '../../text/byte-strings.js'
import { isBlank } from '../../text/characters.js'
import type { RepairContext, Rules } from './repair-context.js'

/** How much junk is dropped at a time. */
export const JUNK_PIECE = 1024

const JUNK_REACH = 64 * 1024
const BEFORE_DECLARATION = bytePattern(String.raw`^([^<]+)(<\?xml\s[^<>]*>)`)
const ZIP_HEADER = /^[^<]*PK(?:\x01\x02|\x03\x04|\x05\x06)/
const FIRST_MARKUP = /^[^<]*<(?:\?[^<>]*[<>]|[^?])/

/** Drops whatever precedes an XML declaration. Its line ends go after the declaration, where they are allowed. */
export function moveDeclarationFirst(context: RepairContext): void {
  const { window } = context
  const at = window.position
  const head = window.lookAhead(at, JUNK_REACH, (text) => (text[0] === '<' ? '' : FIRST_MARKUP.exec(text)?.[0]))
  const [whole, junk] = BEFORE_DECLARATION.exec(head ?? '') ?? []
  if (whole === undefined) return
  window.peek(at, JUNK_PIECE)
  const message = `${isBlank(junk) ? 'White space' : 'Text'} before the XML declaration was dropped`
  context.report('JUNK_OUTSIDE_ROOT', message, at)
  context.edit('JUNK_OUTSIDE_ROOT', at + whole.length, 0, lineEndsOf(junk))
  context.edit('JUNK_OUTSIDE_ROOT', at, junk.length, '')
}

/** Drops text from the position up to the next `<`. A run of junk is one problem, however it is cut up. */
export function dropJunk(context: RepairContext): void {
  const { window } = context
  const at = window.position
  const text = window.peek(at, JUNK_PIECE)
  const next = text.indexOf('<', 1)
  const junk = next < 0 ? text : text.slice(0, next)
  const offset = window.toSource(at)
  // The kernel has passed any white space between the piece before and this one.
  const isNear = offset >= context.junkEnd && offset - context.junkEnd <= EXCERPT_REACH
  const runsOn = isNear && isBlank(context.scanner.source.view(context.junkEnd, offset).toString('latin1'))
  if (!runsOn) context.report('JUNK_OUTSIDE_ROOT', 'Text outside the root element was dropped', at)
  context.junkEnd = window.toSource(at + junk.length)
  context.edit('JUNK_OUTSIDE_ROOT', at, junk.length, lineEndsOf(junk))
}

/** Of a zip that is not known by its start, only the uncompressed members would be read as documents. */
function dropUnlessZip(context: RepairContext): Fault | void {
  const at = context.window.position
  if (!ZIP_HEADER.test(context.window.peek(at, JUNK_PIECE))) return dropJunk(context)
  return { code: 'BAD_ARCHIVE', message: 'The input is a zip archive with a damaged start', at }
}

function correct(outcome: string): (context: RepairContext, fault: Fault) => void {
  return (context, { code, message, at, length = 0, correction = '' }) =>
    context.fix(code, `${message}; ${outcome}`, at, length, correction)
}

function drop(context: RepairContext, { code, message, at, length = 0 }: Fault): void {
  context.remove(code, `${message}; this one was dropped`, at, length)
}

/** A declaration inside a field belongs to an embedded document. Anywhere else, one before the root begins a new copy. */
function dropDeclaration(context: RepairContext, fault: Fault): Fault | void {
  const { scanner, window } = context
  const { at } = fault
  const { depth, handler } = scanner
  const restarts =
    depth > 0 && bytePattern(`^${restartPattern(scanner.openName(1))}`).test(window.peek(at, JUNK_PIECE + 256))
  const isEmbedded = (): boolean =>
    depth > Math.max(handler.recordDepth ?? 0, 1) &&
    context.closesAhead(at, scanner.openName(depth)) &&
    !followsText(scanner, at)
  if (!restarts || (isEmbedded() && handler.recordDepth !== 0)) return drop(context, fault)
  return { code: 'DOCUMENT_RESTARTED', message: 'The document is cut off here, and begins again', at }
}

/** The rules for the document as a whole. */
export const documentRules: Rules = {
  JUNK_OUTSIDE_ROOT: dropUnlessZip,
  BAD_DECLARATION: correct('it was rewritten'),
  BAD_DTD: correct('the rest of the DTD was kept'),
  EXTRA_DECLARATION: dropDeclaration,
  EXTRA_DOCTYPE: drop,
}
