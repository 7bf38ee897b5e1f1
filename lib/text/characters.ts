const INVALID_CHARACTERS = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu

/** Whether XML 1.0 allows a character, given as a code point or as a string of exactly one. */
export function isXmlChar(character: number | string): boolean {
  if (typeof character === 'string') {
    const code = character.codePointAt(0) ?? 0
    return character.length === (code > 0xffff ? 2 : 1) && isXmlChar(code)
  }
  if (!Number.isInteger(character)) return false
  if (character < 0x20) return character === 9 || character === 10 || character === 13
  return (
    character < 0xd800 || (character >= 0xe000 && character < 0xfffe) || (character > 0xffff && character < 0x110000)
  )
}

/** Removes the characters that XML 1.0 forbids, lone surrogates among them. */
export function removeInvalidChars(text: string): string {
  return text.replace(INVALID_CHARACTERS, '')
}

/** The code point of the first character that XML 1.0 forbids. */
export function firstInvalidChar(text: string): number | undefined {
  const index = text.search(INVALID_CHARACTERS)
  return index < 0 ? undefined : text.codePointAt(index)
}

/** Whether a character code is XML's white space: space, tab, CR or LF. */
export function isSpace(code: number): boolean {
  return code === 32 || code === 10 || code === 9 || code === 13
}

/** Whether text holds nothing but XML's white space. */
export function isBlank(text: string): boolean {
  return !/[^ \t\r\n]/.test(text)
}

/** Trims XML's white space only: a no-break space is content. */
export function trimSpace(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && isSpace(text.charCodeAt(start))) start++
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--
  return text.slice(start, end)
}

/** Where a range of bytes starts once its leading white space is trimmed. */
export function startOfTrimmed(bytes: Uint8Array, start: number, end: number): number {
  while (start < end && isSpace(bytes[start])) start++
  return start
}

/** Where it ends once its trailing white space is trimmed. */
export function endOfTrimmed(bytes: Uint8Array, start: number, end: number): number {
  while (end > start && isSpace(bytes[end - 1])) end--
  return end
}
