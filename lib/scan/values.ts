// Turns scanned bytes into values. The scanner has checked them, so nothing here can meet a fault.
import { Byte, Kind } from './abi.js'

const scratch = Buffer.allocUnsafeSlow(64 * 1024)

function numericReference(bytes: Buffer, start: number, end: number): number {
  const base = bytes[start] === Byte.X ? 16 : 10
  let code = 0
  for (let at = base === 16 ? start + 1 : start; at < end; at++) {
    code = code * base + (bytes[at] <= 0x39 ? bytes[at] - Byte.Zero : (bytes[at] | 0x20) - 0x57)
  }
  return code
}

function predefinedEntity(first: number, second: number): number {
  if (first === 0x6c) return Byte.Less
  if (first === 0x67) return Byte.Greater
  if (first === 0x71) return Byte.Quote
  return second === 0x6d ? Byte.Ampersand : Byte.Apostrophe
}

/** Decodes references and normalises white space, as the kind of token requires. */
export function decodeValue(bytes: Buffer, start: number, end: number, kind: Kind): string {
  const out = end - start <= scratch.length ? scratch : Buffer.allocUnsafeSlow(end - start)
  const hasReferences = kind === Kind.Text || kind === Kind.Attribute
  let length = 0
  for (let at = start; at < end;) {
    let byte = bytes[at++]
    if (byte === Byte.Ampersand && hasReferences) {
      const first = at
      while (bytes[at++] !== Byte.Semicolon);
      if (bytes[first] !== Byte.Hash) byte = predefinedEntity(bytes[first], bytes[first + 1])
      else if ((byte = numericReference(bytes, first + 1, at - 1)) >= 0x80) {
        length += out.write(String.fromCodePoint(byte), length)
        continue
      }
    } else if (byte < Byte.Space) {
      if (byte === Byte.Cr && at < end && bytes[at] === Byte.Lf) at++
      byte = kind === Kind.Attribute ? Byte.Space : byte === Byte.Cr ? Byte.Lf : byte
    }
    out[length++] = byte
  }
  return out.toString('utf8', 0, length)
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
