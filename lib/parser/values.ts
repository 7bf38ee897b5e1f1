// Turns scanned bytes into values. The scanner has checked them, so nothing here can meet a fault.
import { isAscii, transcode } from 'node:buffer'
import { Byte } from '../text/ascii.js'
import { referencedCode } from '../text/escaping.js'
import { Kind } from './enums.js'

/** From this length on, text beyond ASCII is decoded 2.5 times as fast by way of UTF-16. */
const LONG_TEXT = 1024

/** Valid UTF-8 as a string. */
export function readUtf8(bytes: Buffer, start: number, end: number): string {
  if (end - start < LONG_TEXT || transcode === undefined) return bytes.toString('utf8', start, end)
  const text = bytes.subarray(start, end)
  return isAscii(text) ? text.toString('latin1') : transcode(text, 'utf8', 'utf16le').toString('utf16le')
}

/** The character for the reference between the `&` at `start` and the `;` at `end`. */
function referenced(text: string, start: number, end: number): string {
  const first = text[start + 1]
  if (first === '#') return String.fromCodePoint(referencedCode(text.slice(start + 2, end)))
  return first === 'l' ? '<' : first === 'g' ? '>' : first === 'q' ? '"' : end - start === '&amp'.length ? '&' : "'"
}

/** Pieces are joined after this many, so that a text full of references needs no more memory than another. */
const MAX_PIECES = 8192

/** Normalises white space and decodes references, as the kind of token requires. */
export function decodeValue(bytes: Buffer, start: number, end: number, kind: Kind): string {
  let text = readUtf8(bytes, start, end)
  if (kind === Kind.Attribute) text = text.replace(/\r\n|[\t\n\r]/g, ' ')
  else if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n')
  if (kind !== Kind.Text && kind !== Kind.Attribute) return text
  let value = ''
  let pieces: string[] = []
  let done = 0
  for (let at; (at = text.indexOf('&', done)) >= 0;) {
    const semicolon = text.indexOf(';', at)
    if (pieces.push(text.slice(done, at), referenced(text, at, semicolon)) > MAX_PIECES)
      [value, pieces] = [value + pieces.join(''), []]
    done = semicolon + 1
  }
  if (done === 0) return text
  pieces.push(text.slice(done))
  return value + pieces.join('')
}

/** The normalisation of an attribute whose declared type is not CDATA. */
export function collapseSpaces(value: string): string {
  return value.replace(/ +/g, ' ').replace(/^ | $/g, '')
}

/** The first place from `at` on where a piece that began at `start` can end: outside a reference, a character or CRLF. */
export function pieceEnd(bytes: Buffer, start: number, at: number, end: number, kind: Kind): number {
  const piece = bytes.subarray(start, at)
  if (kind === Kind.Text && piece.lastIndexOf(Byte.Ampersand) > piece.lastIndexOf(Byte.Semicolon)) {
    while (bytes[at - 1] !== Byte.Semicolon) at++
  }
  while (at < end && ((bytes[at] & 0xc0) === 0x80 || (bytes[at] === Byte.Lf && bytes[at - 1] === Byte.Cr))) at++
  return at
}
