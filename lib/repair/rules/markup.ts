// Characters in text that look like markup and are not.
import { SECTION_NAMES, showName, type Fault } from '../../parser/index.js'
import { bytePattern, toBytes } from '../../text/byte-strings.js'
import { escapeXml } from '../../text/escaping.js'
import { decodeEntities } from '../../text/html.js'
import { dropJunk } from './document.js'
import { encodeEndTag, encodeStartTag } from './element-names.js'
import type { RepairContext, Rules } from './repair-context.js'

const SPACED_END_TAG = bytePattern(String.raw`^<\s+/\s*(NAME)\s*>`)
const LONGEST_TAG = 256

function escapeAmpersand(context: RepairContext, { at }: Fault): void {
  context.fix('BARE_AMPERSAND', 'A bare & was escaped', at, 1, '&amp;')
}

function keepEntityAsText(context: RepairContext, { code, at, message, names }: Fault): Fault | void {
  if (names === undefined) return { code, at, message }
  context.fix(code, `${message}; the reference was kept as text`, at, 1, '&amp;')
}

function resolveUnknownEntity(context: RepairContext, fault: Fault): Fault | void {
  const [name] = fault.names ?? []
  const reference = `&${name};`
  const meant = /^\w+$/.test(name) && !context.scanner.entities.declares(name) ? decodeEntities(reference) : reference
  if (meant === reference) return keepEntityAsText(context, fault)
  const text = toBytes(escapeXml(meant).replace(']', '&#x5D;'))
  context.fix('HTML_ENTITY', `The HTML entity ${reference} was read as ${meant}`, fault.at, reference.length, text)
}

/** Makes text of the `<` at the position. */
export function escapeLessThan(context: RepairContext): void {
  const { scanner, window } = context
  if (scanner.depth === 0 && !scanner.allowsText) return dropJunk(context)
  context.fix('STRAY_LESS_THAN', 'A stray < was escaped', window.position, 1, '&lt;')
}

function treatLessThan(context: RepairContext, { at }: Fault): void {
  const { scanner } = context
  if (encodeStartTag(context, at) || encodeEndTag(context, at)) return
  const endTag = scanner.depth > 0 ? SPACED_END_TAG.exec(context.peekTag(at, LONGEST_TAG)) : null
  if (endTag?.[1] !== scanner.openName(scanner.depth)) return escapeLessThan(context)
  const space = endTag[0].indexOf('/') - 1
  const moved = `</${endTag[1]}${endTag[0].slice(1, 1 + space)}>`
  const message = `Spaces were removed from the end tag of ${showName(endTag[1])}`
  context.fix('MISMATCHED_END_TAG', message, at, endTag[0].length, moved)
}

function escapeCdataEnd(context: RepairContext, { at }: Fault): void {
  context.fix('STRAY_CDATA_END', 'A stray ]]> was escaped', at, 3, ']]&gt;')
}

function treatAsText(context: RepairContext, { at }: Fault): Fault | void {
  const { scanner } = context
  const { textOnlyName } = scanner.startTags
  const { recordDepth } = scanner.handler
  const text = context.peekTag(at, textOnlyName.length + LONGEST_TAG)
  const endTag = /^<\/\s*([^\s<>]+)\s*>/.exec(text)?.[1]
  if (endTag?.toLowerCase() === textOnlyName.toLowerCase()) scanner.allowMarkup('always')
  else if (text.startsWith('<![CDATA[')) scanner.allowMarkup('once')
  else if (
    scanner.depth > 1 &&
    endTag === scanner.openName(recordDepth || scanner.depth - 1) &&
    !context.closesAhead(at, textOnlyName)
  ) {
    // The element was left open, and the rules for end tags take it from here.
    scanner.allowMarkup('always')
  } else context.fix('MARKUP_IN_TEXT_ONLY', `A < in ${showName(textOnlyName)} was escaped`, at, 1, '&lt;')
}

function separateHyphens(context: RepairContext, { at }: Fault): Fault | void {
  const { scanner, window } = context
  const holdsOpener = window.text(at - 2, at) === '<!'
  if (holdsOpener || context.checkedOffsets.comment !== scanner.locator.sectionOffset) {
    // A comment that meets another's start before any end has lost its own.
    const next = holdsOpener
      ? '<'
      : window.lookAhead(at, scanner.limits.maxLookahead, (text) => /<!--|-->/.exec(text)?.[0][0])
    if (next !== '-')
      return { code: 'UNCLOSED_SECTION', message: `A ${SECTION_NAMES[scanner.mode]} is never closed`, at }
    context.checkedOffsets.comment = scanner.locator.sectionOffset
  }
  context.fix('DOUBLE_HYPHEN', 'A space was put into -- inside a comment', at, 1, '- ')
}

/** The rules for stray markup in text and comments. */
export const markupRules: Rules = {
  BARE_AMPERSAND: escapeAmpersand,
  UNKNOWN_ENTITY: resolveUnknownEntity,
  BAD_ENTITY: keepEntityAsText,
  STRAY_LESS_THAN: treatLessThan,
  STRAY_CDATA_END: escapeCdataEnd,
  MARKUP_IN_TEXT_ONLY: treatAsText,
  DOUBLE_HYPHEN: separateHyphens,
}
