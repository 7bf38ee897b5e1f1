import { isAscii, isUtf8 } from 'node:buffer'
import type { Code } from '../core/codes.js'
import { UsageError } from '../core/errors.js'
import type { Scanner } from '../scan/scanner.js'
import { bytePattern } from '../text/byte-strings.js'
import { abridge, printable } from '../text/printable.js'
import { canonical, createDecoder, detectWide, isKnownEncoding, replacements, type Decoder } from './encodings.js'

/** How to find the encoding. */
export interface EncodingOptions {
  /** The true encoding, whatever the input says of itself. */
  encoding?: string
}

/** The options of a `Transcoder`. */
export interface TranscoderOptions extends EncodingOptions {
  /** Whether to fail where the declaration and the bytes disagree. */
  strict?: boolean
  /** Whether to make the declaration say UTF-8. */
  relabels?: boolean
  /** Whether the input is something other than XML, and so has no declaration to wait for. */
  isPlainText?: boolean
}

const HEAD_LIMIT = 64 * 1024
const UTF8_MARK = Buffer.from('\ufeff')
const FIRST_MARKUP = bytePattern(String.raw`<\?xml\s[^<>]*>|<(?!br\b|b>)(?:NAME[\s/>]|!)`)
const LABEL = bytePattern(String.raw`^(<\?xml\s[^>]*?encoding\s*=\s*["']?)([^\s"'?>]+)`)
const EBCDIC_DECLARATION = '\x4c\x6f\xa7\x94'
/** How many bytes from the first beyond ASCII have to be valid UTF-8 before a declaration is doubted. */
const DOUBT_SAMPLE = 256

/** Checks the `encoding` option. */
function checkEncoding(label: string | undefined): void {
  if (label !== undefined && !isKnownEncoding(canonical(label)))
    throw new UsageError(`Unknown encoding ${printable(label)}`)
}

/** Finds an input's encoding and gives a scanner its UTF-8, with a note of whatever was odd. */
export class Transcoder {
  /** The encoding that is being read, once it is known. */
  name: string | undefined
  private head: Buffer[] = []
  private headLength = 0
  private nextLook = 0
  /** The encoding that a mark, the zero bytes or the caller has settled. */
  private settled: string | undefined
  private isMarkRead = false
  private decoder: Decoder | undefined
  /** Bytes kept back from the first beyond ASCII on, to check the declaration against them. */
  private doubted: Buffer | undefined

  constructor(
    private readonly scanner: Scanner,
    private readonly options: TranscoderOptions,
  ) {
    checkEncoding(options.encoding)
  }

  /** Takes bytes; `isText` says that they are a string's, and so UTF-8 whatever they declare. */
  write(bytes: Buffer, isText = false): void {
    if (this.name !== undefined) return this.pass(bytes, false)
    if (isText && !this.isMarkRead) [this.settled, this.isMarkRead] = ['text', true]
    this.keep(this.decoder ? this.decoder.write(bytes) : Buffer.from(bytes))
    if (this.headLength >= this.nextLook) this.decide(false)
  }

  end(): void {
    if (this.name === undefined) this.decide(true)
    this.pass(Buffer.alloc(0), true)
  }

  private keep(bytes: Buffer): void {
    this.head.push(bytes)
    this.headLength += bytes.length
  }

  private takeHead(): Buffer {
    const head = this.head.length === 1 ? this.head[0] : Buffer.concat(this.head)
    this.head = []
    this.headLength = 0
    return head
  }

  private readMark(): void {
    const head = this.takeHead()
    const wide = detectWide(head)
    const given = this.options.encoding === undefined ? undefined : canonical(this.options.encoding)
    const needsOrder = given === 'utf16' || given === 'utf32'
    const hasUtf8Mark = head.subarray(0, 3).equals(UTF8_MARK)
    if (given && !needsOrder) this.settled = given
    else
      this.settled =
        wide && wide.encoding.startsWith(given ?? '')
          ? wide.encoding
          : given
            ? `${given}le`
            : hasUtf8Mark
              ? 'utf8'
              : undefined
    this.isMarkRead = true
    if (this.settled && this.settled !== 'utf8' && this.settled !== 'ascii') this.decoder = createDecoder(this.settled)
    const mark = wide && wide.encoding === this.settled ? wide.mark : hasUtf8Mark && this.decoder ? UTF8_MARK.length : 0
    this.keep(this.decoder ? this.decoder.write(head.subarray(mark)) : head)
  }

  private decide(isLast: boolean): void {
    if (!this.isMarkRead && this.headLength < 4 && !isLast) return
    if (!this.isMarkRead) this.readMark()
    let head = this.takeHead()
    const text = head.toString('latin1', 0, HEAD_LIMIT)
    const first = this.options.isPlainText ? null : FIRST_MARKUP.exec(text)
    if (!first && !isLast && head.length < HEAD_LIMIT && !this.options.isPlainText) {
      this.nextLook = head.length < 1024 ? 0 : Math.min(head.length * 2, HEAD_LIMIT)
      return this.keep(head)
    }
    const [, before = '', label] = LABEL.exec(first?.[0] ?? '') ?? []
    const at = (first?.index ?? 0) + before.length
    const isDecoded = this.decoder !== undefined
    this.name = this.choose(text.startsWith(EBCDIC_DECLARATION) ? 'EBCDIC' : label, at, head)
    // A malformed label is left for the scanner to report.
    if (this.options.relabels && label !== undefined && /^(?!utf-8$)[a-z][\w.-]*$/i.test(label)) {
      head = Buffer.concat([head.subarray(0, at), Buffer.from('UTF-8'), head.subarray(at + label.length)])
    }
    if (isDecoded) this.emit(head)
    else this.pass(head, false)
  }

  /** Weighs the declared label, which stands at an offset in the head, against what the bytes have shown. */
  private choose(label: string | undefined, at: number, head: Buffer): string {
    const { settled } = this
    const actual = settled === undefined || settled === 'text' ? 'utf8' : settled
    if (label === undefined || settled === 'text' || this.options.encoding !== undefined) return actual
    const declared = canonical(label)
    if (actual.startsWith(declared) && declared.length >= 'utf8'.length) return actual
    if (settled !== undefined || /^utf(?:16|32)/.test(declared)) {
      const message = `The input declares ${abridge(label)}, but its bytes are ${actual.toUpperCase().replace(/^UTF/, 'UTF-')}`
      this.complain('WRONG_ENCODING', message, at, head)
      return actual
    }
    if (!isKnownEncoding(declared))
      this.fail('UNKNOWN_ENCODING', `The encoding ${abridge(label)} is not known`, at, head)
    else if (declared !== 'ascii') this.decoder = createDecoder(declared)
    this.doubted = Buffer.alloc(0)
    return declared
  }

  private pass(bytes: Buffer, isLast: boolean): void {
    const { decoder } = this
    const checked = this.doubted ? this.checkDeclaration(bytes, isLast) : bytes
    this.emit(decoder ? decoder.write(checked) : checked)
    if (isLast && decoder) this.emit(decoder.end())
  }

  /** Reports a legacy encoding declared over what looks like UTF-8, and returns the bytes that may go on. */
  private checkDeclaration(bytes: Buffer, isLast: boolean): Buffer {
    if (this.doubted?.length === 0 && isAscii(bytes)) return bytes
    const all = Buffer.concat([this.doubted as Buffer, bytes])
    const first = all.findIndex((byte) => byte >= 0x80)
    this.emit(this.decoder?.write(all.subarray(0, first)) ?? all.subarray(0, first))
    const rest = all.subarray(first)
    this.doubted = rest.length <= DOUBT_SAMPLE + 3 && !isLast ? rest : undefined
    if (this.doubted) return Buffer.alloc(0)
    const looksLikeUtf8 = [0, 1, 2, 3].some((extra) => isUtf8(rest.subarray(0, DOUBT_SAMPLE + extra)))
    const offset = this.scanner.source.end
    if (this.name === 'ascii') this.complain('WRONG_ENCODING', 'The input declares ASCII, but has other bytes', 0)
    else if (looksLikeUtf8 && !this.options.strict) {
      const message =
        'The input was read in the encoding that it declares, but looks like UTF-8. If it is, use --encoding utf-8'
      this.scanner.locator.note('SUSPECT_ENCODING', message, offset)
    }
    return rest
  }

  private emit(bytes: Buffer): void {
    if (this.decoder?.replaces) {
      for (const at of replacements(bytes)) {
        const message = `Some bytes mean nothing in ${this.name}`
        this.complain(
          'UNDECODABLE_BYTES',
          this.options.strict ? message : `${message}, and were read as U+FFFD`,
          at,
          bytes,
        )
      }
    }
    if (bytes.length > 0) this.scanner.write(bytes)
  }

  /** Notes something at an index of the bytes that the scanner gets next, or fails there if that is wanted. */
  private complain(code: Code, message: string, at: number, bytes?: Buffer): void {
    if (this.options.strict) this.fail(code, message, at, bytes)
    else this.scanner.locator.note(code, message, this.scanner.source.end + at)
  }

  private fail(code: Code, message: string, at: number, bytes: Buffer = Buffer.alloc(0)): void {
    this.scanner.write(bytes.subarray(0, at))
    this.scanner.end({ code, message })
  }
}
