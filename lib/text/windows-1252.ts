// The characters at 0x80 to 0x9F. As in browsers, the five unassigned bytes stand for the controls of the same number.
const UPPER_CONTROLS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

/** Decodes windows-1252, given one character for each byte. */
export function decodeWindows1252(bytes: string): string {
  return bytes.replace(/[\x80-\x9f]/g, (byte) => UPPER_CONTROLS[byte.charCodeAt(0) - 0x80])
}

/** The byte for a UTF-16 unit in windows-1252, if it has one. */
export function windows1252Byte(unit: string): number | undefined {
  const code = unit.charCodeAt(0)
  if (code < 0x80 || (code >= 0xa0 && code < 0x100)) return code
  const index = code < 0xa0 ? -1 : UPPER_CONTROLS.indexOf(unit)
  return index < 0 ? undefined : 0x80 + index
}
