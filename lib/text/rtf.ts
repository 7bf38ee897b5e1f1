import { windows1252Byte } from './windows-1252.js'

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
