// Decoders from each family of encodings to UTF-8.
import { isAscii, transcode } from 'node:buffer'
import type iconvLite from 'iconv-lite'
import { ChunkEncoder } from '../core/chunks.js'
import dependencies from '../text/dependencies.cjs'
import { decodeWindows1252 } from '../text/windows-1252.js'

/** Turns bytes into UTF-8, keeping back a character that a chunk splits. */
export interface Decoder {
  write(bytes: Buffer): Buffer
  end(): Buffer
  /** Whether U+FFFD in the output stands for bytes that had no meaning. */
  readonly replaces: boolean
}

/** The encodings that are recognised by a byte-order mark (BOM) or by their zero bytes. */
export type WideEncoding = 'utf16le' | 'utf16be' | 'utf32le' | 'utf32be'

const NONE = Buffer.alloc(0)
const REPLACEMENT = Buffer.from('\ufffd')
const WINDOWS_1252 =
  /^(?:windows1252|cp1252|1252|iso88591(?:1987)?|latin1|l1|cp819|ibm819|isoir100|csisolatin1|binary)$/
const ASCII = /^(?:usascii|ascii|us|iso646us|ansix341968|ansix34)$/

/** A label in the form in which labels are compared. */
export function canonical(label: string): string {
  const name = label.toLowerCase().replace(/[^a-z0-9]/g, '')
  if (name === 'unicode11utf8' || name === 'cp65001') return 'utf8'
  if (/^(?:ucs2|iso10646ucs2|unicode)$/.test(name)) return 'utf16'
  if (/^(?:ucs4|iso10646ucs4)$/.test(name)) return 'utf32'
  return WINDOWS_1252.test(name) ? 'windows1252' : ASCII.test(name) ? 'ascii' : name.replace(/^ucs4/, 'utf32')
}

/** Whether a canonical label can be decoded. iconv-lite also knows base64 and hex, which are no character encodings. */
export function isKnownEncoding(name: string): boolean {
  if (/^(?:utf8|utf(?:16|32)(?:le|be)?|windows1252|ascii)$/.test(name)) return true
  return name !== '' && name !== 'base64' && name !== 'hex' && dependencies.iconv().encodingExists(name)
}

/** Recognises UTF-16 and UTF-32 from the first four bytes, and says how long the BOM is. */
export function detectWide(head: Buffer): { encoding: WideEncoding; bomLength: number } | undefined {
  const start = head.toString('latin1', 0, 4)
  const shape = start.replace(/[\t\n\r -~]/g, 'a')
  if (start === '\xff\xfe\0\0' || shape === 'a\0\0\0')
    return { encoding: 'utf32le', bomLength: shape[0] === 'a' ? 0 : 4 }
  if (start === '\0\0\xfe\xff' || shape === '\0\0\0a')
    return { encoding: 'utf32be', bomLength: shape[3] === 'a' ? 0 : 4 }
  if (start.startsWith('\xff\xfe')) return { encoding: 'utf16le', bomLength: 2 }
  if (start.startsWith('\xfe\xff')) return { encoding: 'utf16be', bomLength: 2 }
  if (shape === 'a\0a\0' || (start.startsWith('<\0') && head[3] !== 0)) return { encoding: 'utf16le', bomLength: 0 }
  if (shape === '\0a\0a' || (start.startsWith('\0<') && head[2] >= 0x03 && !/^[a-z?!_]{2}$/i.test(start.slice(2)))) {
    return { encoding: 'utf16be', bomLength: 0 }
  }
  return undefined
}

/** Lone surrogates go through, so that they are reported like any other forbidden character. */
class Utf16Decoder implements Decoder {
  readonly replaces = false
  private readonly encoder = new ChunkEncoder()
  private odd: Buffer = NONE

  constructor(private readonly isBigEndian: boolean) {}

  write(bytes: Buffer): Buffer {
    const all = this.odd.length > 0 || this.isBigEndian ? Buffer.concat([this.odd, bytes]) : bytes
    const even = all.subarray(0, all.length & ~1)
    this.odd = Buffer.from(all.subarray(even.length))
    const units = this.isBigEndian ? even.swap16() : even
    const splitsPair = this.encoder.isHolding || (units.length > 0 && (units[units.length - 1] & 0xfc) === 0xd8)
    try {
      // Twice as fast as going through a string, but it refuses lone surrogates.
      if (!splitsPair && units.length > 0) return transcode(units, 'utf16le', 'utf8')
    } catch {
      // The way below keeps them.
    }
    return this.encoder.encode(units.toString('utf16le'))
  }

  end(): Buffer {
    // A last half of a character goes on as the byte it is, and is reported as what it then turns out to be.
    return Buffer.concat([this.encoder.end(), this.odd])
  }
}

const windows1252: Decoder = {
  replaces: false,
  write: (bytes) => (isAscii(bytes) ? bytes : Buffer.from(decodeWindows1252(bytes.toString('latin1')))),
  end: () => NONE,
}

/** A decoder for a known, canonical label other than UTF-8. */
export function createDecoder(name: string): Decoder {
  if (name === 'utf16le' || name === 'utf16be') return new Utf16Decoder(name === 'utf16be')
  if (name === 'windows1252') return windows1252
  const decoder = dependencies
    .iconv()
    .getDecoder(name as Parameters<typeof iconvLite.getDecoder>[0], { stripBOM: false })
  const encoder = new ChunkEncoder()
  return {
    replaces: true,
    write: (bytes) => encoder.encode(decoder.write(bytes)),
    end: () => Buffer.concat([encoder.encode(decoder.end() ?? ''), encoder.end()]),
  }
}

/** The indexes of U+FFFD in UTF-8. */
export function* replacements(bytes: Buffer): Generator<number> {
  for (let at = -1; (at = bytes.indexOf(REPLACEMENT, at + 1)) >= 0;) yield at
}
