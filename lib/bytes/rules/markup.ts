// Characters in text that look like markup and are not.
import { Raw, Slot } from '../../scan/abi.js'
import { SECTION_NAMES, showName, type Fault } from '../../scan/faults.js'
import { bytePattern, toBytes } from '../../text/byte-strings.js'
import { escapeXml } from '../../text/escaping.js'
import { decodeEntities } from '../../text/html.js'
import { dropJunk } from './document.js'
import type { Rules, Workbench } from './workbench.js'

const SPACED_END_TAG = bytePattern(String.raw`^<\s+/\s*(NAME)\s*>`)
const LONGEST_TAG = 256

function escapeAmpersand(bench: Workbench, { at }: Fault): void {
  bench.fix('BARE_AMPERSAND', 'A bare & was escaped', at, 1, '&amp;')
}

function keepEntityAsText(bench: Workbench, { code, at, message, names }: Fault): Fault | void {
  if (names === undefined) return { code, at, message }
  bench.fix(code, `${message}; the reference was kept as text`, at, 1, '&amp;')
}

function resolveUnknownEntity(bench: Workbench, fault: Fault): Fault | void {
  const [name] = fault.names ?? []
  const reference = `&${name};`
  const meant = /^\w+$/.test(name) && !bench.scanner.entities.declares(name) ? decodeEntities(reference) : reference
  if (meant === reference) return keepEntityAsText(bench, fault)
  const text = toBytes(escapeXml(meant).replace(']', '&#x5D;'))
  bench.fix('HTML_ENTITY', `The HTML entity ${reference} was read as ${meant}`, fault.at, reference.length, text)
}

/** Makes text of the `<` at the position. */
export function escapeLessThan(bench: Workbench): void {
  const { scanner, window } = bench
  if (scanner.depth === 0 && !scanner.allowsText) return dropJunk(bench)
  bench.fix('STRAY_LESS_THAN', 'A < that starts no tag was escaped', window.position, 1, '&lt;')
}

function treatLessThan(bench: Workbench, { at }: Fault): void {
  const { scanner } = bench
  const endTag = scanner.depth > 0 ? SPACED_END_TAG.exec(bench.window.peek(at, LONGEST_TAG)) : null
  if (endTag?.[1] !== scanner.openName(scanner.depth)) return escapeLessThan(bench)
  const space = endTag[0].indexOf('/') - 1
  const moved = `</${endTag[1]}${endTag[0].slice(1, 1 + space)}>`
  bench.fix(
    'MISMATCHED_END_TAG',
    `Spaces were removed from the end tag of ${showName(endTag[1])}`,
    at,
    endTag[0].length,
    moved,
  )
}

function escapeCdataEnd(bench: Workbench, { at }: Fault): void {
  bench.fix('STRAY_CDATA_END', 'A ]]> that ends no CDATA section was escaped', at, 3, ']]&gt;')
}

function treatAsText(bench: Workbench, { at }: Fault): Fault | void {
  const { scanner, window } = bench
  const { rawName } = scanner.review
  const { recordDepth } = scanner.sink
  const text = window.peek(at, rawName.length + LONGEST_TAG)
  const endTag = /^<\/\s*([^\s<>]+)\s*>/.exec(text)?.[1]
  if (endTag?.toLowerCase() === rawName.toLowerCase()) scanner.kernel.words[Slot.Raw] = Raw.Off
  else if (text.startsWith('<![CDATA[')) scanner.kernel.words[Slot.Raw] = Raw.PassOne
  else if (
    scanner.depth > 1 &&
    endTag === scanner.openName(recordDepth || scanner.depth - 1) &&
    !bench.closesAhead(at, rawName)
  ) {
    // The element was left open, and the rules for end tags take it from here.
    scanner.kernel.words[Slot.Raw] = Raw.Off
  } else bench.fix('MARKUP_IN_TEXT_ONLY', `A < in ${showName(rawName)} was escaped`, at, 1, '&lt;')
}

function separateHyphens(bench: Workbench, { at }: Fault): Fault | void {
  const { scanner, window } = bench
  const holdsOpener = window.text(at - 2, at) === '<!'
  if (holdsOpener || bench.judged.comment !== scanner.locator.sectionOffset) {
    // A comment that meets another's start before any end has lost its own.
    const next = holdsOpener
      ? '<'
      : window.lookAhead(at, scanner.limits.maxLookahead, (text) => /<!--|-->/.exec(text)?.[0][0])
    if (next !== '-')
      return { code: 'UNCLOSED_SECTION', message: `A ${SECTION_NAMES[scanner.mode]} is never closed`, at }
    bench.judged.comment = scanner.locator.sectionOffset
  }
  bench.fix('DOUBLE_HYPHEN', 'A space was put into -- inside a comment', at, 1, '- ')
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
