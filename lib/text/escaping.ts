import { isXmlChar } from './characters.js'
import { hex } from './printable.js'
import { windows1252Byte } from './windows-1252.js'

/** The five entities that every document has. */
export const PREDEFINED: ReadonlyMap<string, string> = new Map([
  ['amp', '&'],
  ['lt', '<'],
  ['gt', '>'],
  ['quot', '"'],
  ['apos', "'"],
])

const NAMED = new Map([...PREDEFINED].map(([name, character]) => [character, `&${name};`]))

/** A character as its predefined entity, or else as a numeric reference. */
export function toReference(character: string): string {
  const code = character.codePointAt(0) as number
  return NAMED.get(character) ?? `&#x${hex(code, 1)};`
}

/** The code point that the digits of a numeric reference stand for: `65` or `x41`. */
export function referencedCode(digits: string): number {
  return digits[0] === 'x' ? parseInt(digits.slice(1), 16) : parseInt(digits, 10)
}

const UNUSUAL = /[^ !#-%(-;=?-\ud7ff]/

/** Whether a text needs neither a reference nor a check of its characters, in an element and in an attribute alike. */
export function isPlainText(text: string): boolean {
  return !UNUSUAL.test(text)
}

/** Escapes what a reader would take for markup or would normalise in element content. */
export function escapeContent(text: string): string {
  return text.replace(/[&<>\r]/g, toReference)
}

/** Escapes text so that it reads back unchanged, whether it is put in an element or in an attribute. */
export function escapeXml(text: string): string {
  return text.replace(/[&<>"'\t\n\r]/g, toReference)
}

/** Decodes the five predefined entities and references to legal characters, once. Anything else stays as it is. */
export function unescapeXml(text: string): string {
  return text.replace(/&(?:([a-z]{2,4})|#(\d+|x[0-9A-Fa-f]+));/g, (reference, name?: string, digits?: string) => {
    if (digits === undefined) return PREDEFINED.get(name as string) ?? reference
    const code = referencedCode(digits)
    return isXmlChar(code) ? String.fromCodePoint(code) : reference
  })
}

/** Text escaped for use between the delimiters of a CDATA section, which cannot hold `]]>` or keep a CR. */
export function cdataContent(text: string): string {
  return text.replaceAll(']]>', ']]]]><![CDATA[>').replaceAll('\r', ']]>&#xD;<![CDATA[')
}

/** Wraps text in CDATA so that it reads back unchanged, splitting the section at `]]>` and at a CR. */
export function toCdata(text: string): string {
  return `<![CDATA[${cdataContent(text)}]]>`
}

const CONTROL_WORDS: Record<string, string> = { '\r\n': '\\line ', '\r': '\\line ', '\n': '\\line ', '\t': '\\tab ' }

/** Escapes text for an RTF document in code page 1252: `é` gives `\'e9`, and what the page lacks gives `\uN?`. */
export function escapeRtf(text: string): string {
  return text.replace(/\r\n|[\\{}]|[^ -~]/g, (unit) => {
    if ('\\{}'.includes(unit)) return `\\${unit}`
    const byte = windows1252Byte(unit)
    // RTF's numbers are signed, with sixteen bits.
    const signed = (unit.charCodeAt(0) << 16) >> 16
    return CONTROL_WORDS[unit] ?? (byte === undefined ? `\\u${signed}?` : `\\'${byte.toString(16).padStart(2, '0')}`)
  })
}
