import { NAME_REST_RANGES, NAME_START_RANGES } from './name-ranges.js'
import { hex } from './printable.js'

import dependencies from './dependencies.cjs'

const asClass = (ranges: number[]): string =>
  ranges.map((code, index) => `${index % 2 ? '-' : ''}\\u{${code.toString(16)}}`).join('')

const START = `A-Za-z_${asClass(NAME_START_RANGES)}`
const REST = `${asClass(NAME_REST_RANGES)}${START}0-9.\\-`

/** The source of a pattern, for the `u` flag, that matches a name without a colon. */
export const LOCAL_NAME = `[${START}][${REST}]*`

const whole = (source: string): RegExp => new RegExp(`^(?:${source})$`, 'u')
const NAME = whole(`[:${START}][${REST}:]*`)
const LOCAL = whole(LOCAL_NAME)
const QUALIFIED = whole(`${LOCAL_NAME}(?::${LOCAL_NAME})?`)
const TOKEN = whole(`[${REST}:]+`)
const ESCAPE = /_x([0-9A-F]{8}|[0-9A-F]{4})_/gi

/** Whether text is a name in XML 1.0. Colons are allowed anywhere, as that standard has it. */
export function isXmlName(text: string): boolean {
  return NAME.test(text)
}

/** Whether text is a name without a colon. */
export function isLocalName(text: string): boolean {
  return LOCAL.test(text)
}

/** Whether text is a name with at most one prefix. */
export function isQualifiedName(text: string): boolean {
  return QUALIFIED.test(text)
}

/** Whether text is a qualified name also by XML's fourth edition, which .NET and expat follow. It allows fewer characters. */
export function isPortableName(text: string): boolean {
  return QUALIFIED.test(text) && (/^[ -~]*$/.test(text) || dependencies.fourthEdition().NAME_RE.test(text))
}

/** Whether text consists of name characters. */
export function isNameToken(text: string): boolean {
  return TOKEN.test(text)
}

/** A name without its prefix. */
export function localPart(name: string): string {
  return name.slice(name.indexOf(':') + 1)
}

/** A name's prefix, or `''`. */
export function prefixPart(name: string): string {
  return name.slice(0, Math.max(name.indexOf(':'), 0))
}

/** A character as `_xHHHH_`. */
export function encodeCharacter(code: number): string {
  return `_x${hex(code, code > 0xffff ? 8 : 4)}_`
}

function encode(text: string, keepsColons: boolean): string {
  const keeps = (character: string, index: number): boolean => {
    if (character === ':') return keepsColons
    return isPortableName(index === 0 ? character : `a${character}`)
  }
  // An underscore is escaped if it would begin an escape, also one whose last `_` comes from the next escape.
  const beginsEscape = (index: number): boolean => {
    const found = /^_x(?:[0-9A-F]{8}|[0-9A-F]{4})(.)/isu.exec(text.slice(index, index + 12))
    return found !== null && (found[1] === '_' || !keeps(found[1], 1))
  }
  return text.replace(/[^A-Za-z]/gu, (character, index: number) =>
    keeps(character, index) && !(character === '_' && beginsEscape(index))
      ? character
      : encodeCharacter(character.codePointAt(0) as number),
  )
}

/** Makes any text a name, as .NET's `XmlConvert.EncodeName` does: `Order Details` gives `Order_x0020_Details`. */
export function encodeName(text: string): string {
  return encode(text, true)
}

/** As `encodeName`, and also encodes colons. */
export function encodeLocalName(text: string): string {
  return encode(text, false)
}

/** Reverses `encodeName` and `encodeLocalName`. */
export function decodeName(name: string): string {
  return name.replace(ESCAPE, (escape, digits: string) => {
    const code = parseInt(digits, 16)
    return code > 0x10ffff ? escape : String.fromCodePoint(code)
  })
}
