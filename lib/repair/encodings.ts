// Decoders from each family of encodings to UTF-8.
import { isAscii, transcode } from 'node:buffer'
import { ChunkEncoder, encodeLoosely } from '../core/chunks.js'
import { Byte } from '../text/ascii.js'
import dependencies from '../text/dependencies.cjs'
import { decodeWindows1252 } from '../text/windows-1252.js'

/** Turns bytes into UTF-8, keeping back a character that a chunk splits. */
export interface Decoder {
  write(bytes: Buffer): Buffer
  end(): Buffer
  /** Whether its output may have marks for bytes that had no meaning, which `takeUndecodable` turns into U+FFFD. */
  readonly replaces: boolean
}

/** The encodings that are recognised by a byte-order mark (BOM) or by their zero bytes. */
export type WideEncoding = 'utf16le' | 'utf16be' | 'utf32le' | 'utf32be'

const NONE = Buffer.alloc(0)
const REPLACEMENT = Buffer.from('\ufffd')
/** In place of the first byte of U+FFFD, this tells undecodable bytes from a real U+FFFD. UTF-8 never has it. */
const UNDECODABLE = 0xff
/** U+FFFD itself, in the encodings that have it. */
const REAL_REPLACEMENTS: Record<string, string> = {
  gb18030: '8431a437',
  cesu8: 'efbfbd',
  utf32le: 'fdff0000',
  utf32be: '0000fffd',
}
const NATIVE = /^(?:utf8|utf(?:16|32)(?:le|be)?|windows1252|ascii|iso2022jp)$/
/** The longest character of any encoding that iconv-lite has; CESU-8 has it. */
const LONGEST_CHARACTER = 6
const WINDOWS_1252 = /^(?:windows1252|cp1252|1252|iso88591|latin1|l1|cp819|ibm819|isoir100|csisolatin1|binary)$/
const ASCII = /^(?:usascii|ascii|us|iso646us|ansix341968|ansix34)$/

/** Programs that declare these write GB18030, which contains both. */
const CHINESE = /^(?:(?:cs)?gb2312(?:80|1980)?|csiso58gb231280|isoir58|x?gbk|(?:cp|ms|windows)?936|euccn|chinese)$/

/** A label in the form in which labels are compared. */
export function canonical(label: string): string {
  const name = simplified(label)
  if (isKnownEncoding(name)) return name
  try {
    return simplified(new TextDecoder(label).encoding.replace(/^x-/, ''))
  } catch {
    return simplified(label.replace(/^x-/i, ''))
  }
}

function simplified(label: string): string {
  const name = label.toLowerCase().replace(/:\d{4}$|[^a-z0-9]/g, '')
  if (name === 'unicode11utf8' || name === 'cp65001') return 'utf8'
  if (/^(?:ucs2|iso10646ucs2|unicode)$/.test(name)) return 'utf16'
  if (/^(?:ucs4|iso10646ucs4)$/.test(name)) return 'utf32'
  if (CHINESE.test(name)) return 'gb18030'
  return WINDOWS_1252.test(name) ? 'windows1252' : ASCII.test(name) ? 'ascii' : name.replace(/^ucs4/, 'utf32')
}

/** Whether a canonical label can be decoded. iconv-lite also knows base64 and hex, which are no character encodings. */
export function isKnownEncoding(name: string): boolean {
  if (NATIVE.test(name)) return true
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

function withMarks(bytes: Buffer): Buffer {
  for (let at = -1; (at = bytes.indexOf(REPLACEMENT, at + 1)) >= 0;) bytes[at] = UNDECODABLE
  return bytes
}

/** iconv-lite loses characters after one that two chunks share, so each of its decoders gets whole characters, once. */
class IconvDecoder implements Decoder {
  readonly replaces = true
  private held: Buffer[] = []
  private readonly realReplacement: Buffer | undefined

  constructor(private readonly name: string) {
    if (name in REAL_REPLACEMENTS) this.realReplacement = Buffer.from(REAL_REPLACEMENTS[name], 'hex')
  }

  write(bytes: Buffer): Buffer {
    // A run of base64 in UTF-7 can be cut only after its end.
    const isInRun = (byte: number): boolean => /[\w+/,&]/.test(String.fromCharCode(byte))
    const end = this.name.includes('utf7') ? bytes.findLastIndex((byte) => !isInRun(byte)) + 1 : bytes.length
    if (end === 0) return (this.held.push(Buffer.from(bytes)), NONE)
    const all = Buffer.concat([...this.held, bytes])
    const cut = this.name.includes('utf7') ? all.length - bytes.length + end : this.wholeLength(all)
    this.held = [all.subarray(cut)]
    return this.decode(all.subarray(0, cut))
  }

  end(): Buffer {
    return this.decode(Buffer.concat(this.held.splice(0)))
  }

  /** The length of the whole characters in some bytes that start with one. */
  private wholeLength(bytes: Buffer): number {
    if (this.name.startsWith('utf32')) return bytes.length & ~3
    // No byte below the digits is ever part of a longer character.
    const start = bytes.findLastIndex((byte) => byte < Byte.Zero) + 1
    for (let end = bytes.length; end > start && end > bytes.length - LONGEST_CHARACTER; end--) {
      const decoder = this.newDecoder()
      // CESU-8 writes the halves of a surrogate pair as two characters.
      const endsInHalf = /[\ud800-\udbff]$/.test(decoder.write(bytes.subarray(start, end)).slice(-1))
      if (!endsInHalf && !decoder.end()) return end
    }
    return start
  }

  private decode(bytes: Buffer): Buffer {
    const { realReplacement: real } = this
    const parts: Buffer[] = []
    let start = 0
    for (let at = -1; real && (at = bytes.indexOf(real, at + 1)) >= 0;) {
      if (at < start || this.wholeLength(bytes.subarray(start, at)) < at - start) continue
      parts.push(this.decodeWhole(bytes.subarray(start, at)), REPLACEMENT)
      start = at + real.length
    }
    return start === 0 ? this.decodeWhole(bytes) : Buffer.concat([...parts, this.decodeWhole(bytes.subarray(start))])
  }

  private decodeWhole(bytes: Buffer): Buffer {
    const decoder = this.newDecoder()
    const isCutUnit = this.name.startsWith('utf32') && bytes.length % 4 !== 0
    return withMarks(encodeLoosely(decoder.write(bytes) + (decoder.end() || (isCutUnit ? '\ufffd' : ''))))
  }

  private newDecoder(): { write(bytes: Buffer): string; end(): string | undefined } {
    return dependencies.iconv().getDecoder(this.name as 'utf8', { stripBOM: false })
  }
}

/** A decoder for a known, canonical label other than UTF-8. */
export function createDecoder(name: string): Decoder {
  if (name === 'utf16le' || name === 'utf16be') return new Utf16Decoder(name === 'utf16be')
  if (name === 'windows1252') return windows1252
  if (name !== 'iso2022jp') return new IconvDecoder(name)
  const decoder = new TextDecoder('iso-2022-jp')
  return {
    replaces: true,
    write: (bytes) => withMarks(Buffer.from(decoder.decode(bytes, { stream: true }))),
    end: () => withMarks(Buffer.from(decoder.decode())),
  }
}

/** Turns the marks in a decoder's output into U+FFFD, and gives their indexes. */
export function takeUndecodable(bytes: Buffer): number[] {
  const indexes: number[] = []
  for (let at = -1; (at = bytes.indexOf(UNDECODABLE, at + 1)) >= 0; bytes[at] = REPLACEMENT[0]) indexes.push(at)
  return indexes
}
