// A byte string has one character for each byte, so that an index in it is an offset in the input.

/** Decodes a byte string as UTF-8. */
export function fromBytes(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes
}

/** Encodes text as a byte string of UTF-8. */
export function toBytes(text: string): string {
  return /[^\0-\x7f]/.test(text) ? Buffer.from(text).toString('latin1') : text
}

/** The line ends in text, one LF for each. A repair that removes text leaves them, so that lines keep their numbers. */
export function lineEndsOf(text: string): string {
  return text.replace(/\r\n?/g, '\n').replace(/[^\n]+/g, '')
}

/**
 * Builds a pattern for byte strings from a template. `\s` means XML's white space only, since 0xA0 is part of
 * many characters; `NAME` means a run of bytes that could be a name.
 */
export function bytePattern(source: string, flags = ''): RegExp {
  const expanded = source
    .replace(/\[(?:\\.|[^\]\\])*\]|\\./g, (part) =>
      part === '\\s' ? '[ \\t\\r\\n]' : part[0] === '[' ? part.replace('\\s', ' \\t\\r\\n') : part,
    )
    .replaceAll('NAME', '[A-Za-z_\\x80-\\xff][\\w:.\\x80-\\xff-]*')
  return new RegExp(expanded, flags)
}

/** Matches a pattern with the `y` or `g` flag from an index on. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index
  return pattern.exec(text)
}

/** Makes text match itself in a pattern, also in one for `bytePattern`. */
export function literalPattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('NAME', 'NAM[E]')
}
