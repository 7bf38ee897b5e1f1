// Puts the kernel's stops into words.
import { isUtf8 } from 'node:buffer'
import type { Code } from '../core/codes.js'
import { fromBytes, matchAt } from '../text/byte-strings.js'
import { isXmlChar } from '../text/characters.js'
import { referencedCode } from '../text/escaping.js'
import { hex, truncate, withCommas } from '../text/printable.js'
import { Mode } from './enums.js'
import { Size, Slot, Stop } from './memory-layout.js'
import type { ScanState } from './scan-state.js'
import type { Fault } from './token-handler.js'

/** The name of each kind of section, for messages. */
export const SECTION_NAMES: Partial<Record<Mode, string>> = {
  [Mode.Cdata]: 'CDATA section',
  [Mode.Comment]: 'comment',
  [Mode.Instruction]: 'processing instruction',
}

/** A name from the window, fit for a message. */
export function showName(bytes: string): string {
  return truncate(fromBytes(bytes))
}

function forbidden(at: number, length: number, character: number): Fault {
  const name = character > 0x10ffff ? 'A code beyond Unicode' : `The character U+${hex(character, 4)}`
  return { code: 'INVALID_CHAR', message: `${name} is not allowed in XML`, at, length, character }
}

/** The fault, if any, in the character that starts a byte string. `at` is its address. */
export function characterFault(bytes: string, at: number): Fault | undefined {
  const lead = bytes.charCodeAt(0)
  if (bytes === '' || lead < 0x80) return bytes === '' || isXmlChar(lead) ? undefined : forbidden(at, 1, lead)
  if (/^\xed[\xa0-\xbf][\x80-\xbf]/.test(bytes)) {
    return forbidden(at, 3, 0xd000 | ((bytes.charCodeAt(1) & 0x3f) << 6) | (bytes.charCodeAt(2) & 0x3f))
  }
  const sequence = Buffer.from(bytes.slice(0, lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2), 'latin1')
  if (!isUtf8(sequence)) {
    return { code: 'INVALID_UTF8', message: `The byte 0x${hex(lead, 2)} is not UTF-8`, at, length: 1, character: lead }
  }
  const character = sequence.toString().codePointAt(0) as number
  return isXmlChar(character) ? undefined : forbidden(at, sequence.length, character)
}

const UNUSUAL_BYTE = /[\0-\x08\x0b\x0c\x0e-\x1f\x80-\xff]/g

/** The first fault among the characters of a byte string at address `at`. */
export function firstCharacterFault(text: string, at: number): Fault | undefined {
  for (let found, from = 0; (found = matchAt(UNUSUAL_BYTE, text, from));) {
    const fault = characterFault(text.slice(found.index, found.index + 4), at + found.index)
    if (fault) return fault
    from = found.index + (found[0] >= '\xf0' ? 4 : found[0] >= '\xe0' ? 3 : 2)
  }
  return undefined
}

/** The reference that starts at an address, from `&` to `;`. The kernel has seen all of it. */
export function referenceAt(scanner: ScanState, at: number): string {
  let end = at
  while (scanner.window.byte(end++) !== 0x3b);
  return scanner.window.text(at, end)
}

/** The name that starts at an address, as far as a message needs it. */
function nameAt(scanner: ScanState, at: number): string {
  const name = scanner.window.lookAhead(
    at,
    32,
    (text, complete) => /^[^\0- <>=/]*(?=[\0- <>=/])/.exec(text)?.[0] ?? (complete ? text : undefined),
  )
  return showName(name ?? '')
}

function endTagFault(scanner: ScanState, at: number): Fault {
  const found = `</${nameAt(scanner, at + 2)}>`
  const message =
    scanner.depth === 0
      ? `The end tag ${found} has no matching start tag`
      : `Expected </${showName(scanner.openName(scanner.depth))}> but found ${found}`
  return { code: 'MISMATCHED_END_TAG', message, at }
}

/** Describes the fault at which the kernel stopped. */
export function describeStop(scanner: ScanState, stop: Stop): Fault {
  const { window, limits } = scanner
  const at = scanner.kernel.words[Slot.Fault]
  const fault = (code: Code, message: string, where = at): Fault => ({ code, message, at: where })
  // A forbidden character can be the true cause of a broken tag.
  const mayBeCharacter = stop === Stop.LessThan || stop === Stop.Attribute || stop === Stop.EndTag
  const character = stop === Stop.Character || mayBeCharacter ? characterFault(window.text(at, at + 4), at) : undefined
  if (character && (stop !== Stop.LessThan || at > window.position + 1 || character.code === 'INVALID_UTF8')) {
    return character
  }
  switch (stop) {
    case Stop.CharacterReference: {
      const reference = referenceAt(scanner, at)
      return forbidden(at, reference.length, referencedCode(reference.slice(2, -1)))
    }
    case Stop.Ampersand:
      return fault('BARE_AMPERSAND', 'Unescaped &; write &amp;')
    case Stop.TextOnlyLessThan:
      return fault('MARKUP_IN_TEXT_ONLY', 'Unescaped < in a text-only element; write &lt;')
    case Stop.CdataEnd:
      return fault('STRAY_CDATA_END', 'Unescaped ]]> outside a CDATA section; write ]]&gt;')
    case Stop.ValueLessThan:
      return fault('MARKUP_IN_ATTRIBUTE', 'Unescaped < in an attribute value; write &lt;')
    case Stop.ValueQuote:
      return fault('MARKUP_IN_ATTRIBUTE', 'Unescaped quote in an attribute value')
    case Stop.Attribute:
      return fault('BAD_TAG', `The start tag <${showName(scanner.tagName)}> is malformed`)
    case Stop.DuplicateAttribute:
      return fault('DUPLICATE_ATTRIBUTE', `The attribute ${nameAt(scanner, at)} is given twice`)
    case Stop.EndTag:
      return endTagFault(scanner, window.position)
    case Stop.DoubleHyphen:
      return fault('DOUBLE_HYPHEN', '-- is not allowed inside a comment')
    case Stop.OutsideRoot:
      return fault('JUNK_OUTSIDE_ROOT', 'Text is not allowed outside the root element')
    case Stop.SecondRoot:
      return fault('MULTIPLE_ROOTS', 'The input has more than one root element')
    case Stop.TooDeep:
      return fault('TOO_DEEP', `Elements nest more than ${withCommas(limits.maxDepth)} deep`)
    case Stop.TooManyAttributes:
      return fault('TOO_MANY_ATTRIBUTES', `An element has more than ${withCommas(limits.maxAttributes)} attributes`)
    case Stop.NameTooLong:
      return fault('NAME_TOO_LONG', `A name is longer than ${withCommas(Size.MaxName)} bytes`)
    default:
      return fault('STRAY_LESS_THAN', 'Unescaped <; write &lt;', window.position)
  }
}

/** The fault of an input that ends too soon. */
export function truncation(scanner: ScanState): Fault {
  const { depth, mode } = scanner
  const inside = depth > 0 ? `<${showName(scanner.openName(depth))}>` : (SECTION_NAMES[mode] ?? 'tag')
  const message = `The input is cut off: it ends inside ${depth > 0 ? '' : 'a '}${inside}`
  return { code: 'TRUNCATED', message, at: scanner.window.end }
}

/** The fault of a record or a token past `maxRecordSize`. */
export function tooLarge(scanner: ScanState, what: string, at: number): Fault {
  return {
    code: 'RECORD_TOO_LARGE',
    message: `${what} is larger than ${withCommas(scanner.limits.maxRecordSize)} bytes`,
    at,
  }
}
