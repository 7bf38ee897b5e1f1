import { isAscii } from 'node:buffer'
import type { Code } from '../core/codes.js'
import { UsageError } from '../core/errors.js'
import { isInSection, type Scanner } from '../parser/index.js'
import { Byte } from '../text/ascii.js'
import { bytePattern } from '../text/byte-strings.js'
import { printable, truncate, withCommas } from '../text/printable.js'
import { DocumentBoundaries, findForeignDeclaration } from './document-boundaries.js'
import { provesUtf8 } from './encoding-evidence.js'
import { canonical, createDecoder, detectWide, isKnownEncoding, takeUndecodable, type Decoder } from './encodings.js'
import {
  breakLength,
  detectWrapping,
  LineJoiner,
  SQL_SERVER_WIDTH,
  WrapDetector,
  type Wrapping,
} from './wrapped-lines.js'

/** How to find the encoding. */
export interface EncodingOptions {
  /** The true encoding, whatever the input says of itself. */
  encoding?: string
}

/** The options of a `Transcoder`. */
export interface TranscoderOptions extends EncodingOptions {
  /** Whether to fail where the declaration and the bytes disagree. */
  strict?: boolean
  /** The width at which lines were broken, wherever that fell; 0 if they were not. */
  wrappedAt?: number
  /** Whether the input is a later part of one that starts in UTF-8. */
  isContinued?: boolean
  /** Whether to make the declaration say UTF-8. */
  relabels?: boolean
  /** Whether the input is something other than XML, and so has no declaration to wait for. */
  isPlainText?: boolean
}

/** Enough bytes to get past the `<?` of a declaration. */
const DECLARATION_START = 8
const HEAD_LIMIT = 64 * 1024
const UTF8_BOM = Buffer.from('\ufeff')
const FIRST_MARKUP = bytePattern(String.raw`<\?xml\s[^<>]*>|<(?!br\b|b>)(?:NAME[\s/>]|!)`)
const LABEL = bytePattern(String.raw`^(<\?xml\s[^>]*?encoding\s*=\s*["']?)([^\s"'?>]+)`)
const PLAIN_START =
  /^<(?:[A-Z][^\0]{2}|\?xml version=["']1\.0["'](?: encoding=["']utf-8["'])?(?: standalone=["']\w+["'])? ?\?>)/i
const EBCDIC_DECLARATION = '\x4c\x6f\xa7\x94'

/** Checks the `encoding` option. */
function checkEncoding(label: string | undefined): void {
  if (label !== undefined && !isKnownEncoding(canonical(label)))
    throw new UsageError(`Unknown encoding ${printable(label)}`)
}

/** Finds an input's encoding and gives a scanner its UTF-8, with a note of whatever was odd. */
export class Transcoder {
  /** The encoding that is being read, once it is known. */
  name: string | undefined
  /** The encoding that the input's sender has named outside it. */
  charset: string | undefined
  private head: Buffer[] = []
  private headLength = 0
  private nextLook = 0
  /** The encoding that a BOM, the zero bytes or the caller has determined. */
  private knownEncoding: string | undefined
  private isBomRead = false
  private decoder: Decoder | undefined
  /** Bytes kept back from the first beyond ASCII on, to check the declaration against them. */
  private heldForCheck: Buffer | undefined
  private boundaries: DocumentBoundaries | undefined
  private joiner: LineJoiner | undefined
  private wrapDetector: WrapDetector | undefined
  /** Called when a further document has another encoding. */
  onSwitch: (() => void) | undefined

  constructor(
    private readonly scanner: Scanner,
    private readonly options: TranscoderOptions,
  ) {
    const { encoding, wrappedAt, isPlainText, isContinued } = options
    checkEncoding(encoding)
    if (encoding === undefined && !isPlainText) this.boundaries = new DocumentBoundaries()
    if (isContinued) this.name = 'utf8'
    else if (wrappedAt) this.joiner = new LineJoiner(wrappedAt)
    else if (wrappedAt === undefined && !isPlainText) this.wrapDetector = new WrapDetector()
  }

  /**
   * Takes bytes; `isText` says that they are a string's, and so UTF-8 whatever they declare. It pauses before a document in
   * another encoding, for the scanner to catch up.
   */
  *write(chunk: Buffer, isText = false, isLast = false): Generator<void> {
    if (isText && !this.isBomRead && this.name === undefined) {
      this.knownEncoding = 'text'
      this.isBomRead = true
      this.boundaries = undefined
    }
    for (let rest: Buffer | undefined = chunk; rest !== undefined;) {
      // The head goes in small pieces, since a further document can only be told once this one's encoding is known.
      if (this.name === undefined && this.boundaries && rest.length > 0) {
        const length = rest.indexOf(Byte.Greater) + 1 || rest.length
        this.boundaries.notePassed(rest.subarray(0, length))
        this.take(rest.subarray(0, length))
        rest = rest.subarray(length)
        continue
      }
      const parts: { bytes: Buffer; rest?: Buffer } =
        this.name && this.boundaries ? this.boundaries.split(rest, this.name, isLast) : { bytes: rest }
      this.take(parts.bytes)
      if ((rest = parts.rest) === undefined) break
      yield
      if (!isInSection(this.scanner.mode)) this.beginDocument()
      else {
        this.take(rest.subarray(0, DECLARATION_START))
        rest = rest.subarray(DECLARATION_START)
      }
    }
  }

  /** Whether it has found an encoding other than UTF-8. */
  get isDecoding(): boolean {
    return this.name !== undefined && this.name !== 'utf8'
  }

  /** Whether it has found UTF-8, and holds no bytes back. */
  get isPassingUtf8(): boolean {
    const mayHold = this.decoder ?? this.heldForCheck ?? this.joiner ?? this.wrapDetector
    return this.name === 'utf8' && mayHold === undefined && !this.boundaries?.isHolding
  }

  /** Notes the last bytes of some that have gone past it. */
  noteSkipped(bytes: Buffer): void {
    this.boundaries?.notePassed(bytes)
  }

  /** Whether a whole document surely needs nothing done, so that it can go straight to the scanner. */
  leavesUnchanged(bytes: Buffer): boolean {
    const { encoding, wrappedAt, relabels } = this.options
    const start =
      (encoding ?? wrappedAt ?? relabels) === undefined && PLAIN_START.exec(bytes.toString('latin1', 0, 64))?.[0]
    return (
      !!start && !findForeignDeclaration(bytes, start[1] === '?' ? start.length : 0, 'utf8') && !detectWrapping(bytes)
    )
  }

  *end(): Generator<void> {
    yield* this.write(Buffer.alloc(0), false, true)
    this.endDocument()
    this.deliver(Buffer.alloc(0), true)
  }

  /** The offset that the next byte will have in the scanner. */
  private get offset(): number {
    return this.scanner.source.end + (this.wrapDetector?.heldLength ?? 0)
  }

  private take(bytes: Buffer): void {
    if (this.name !== undefined) return this.pass(bytes, false)
    this.keep(this.decoder ? this.decoder.write(bytes) : Buffer.from(bytes))
    if (this.headLength >= this.nextLook) this.decide(false)
  }

  private endDocument(): void {
    if (this.name === undefined) this.decide(true)
    this.pass(Buffer.alloc(0), true)
  }

  private beginDocument(): void {
    this.endDocument()
    this.name = this.knownEncoding = this.decoder = this.heldForCheck = undefined
    this.scanner.overruledEncoding = undefined
    this.isBomRead = false
    this.nextLook = 0
    this.onSwitch?.()
  }

  /** Joins SQL Server's lines, and refuses others. `rest` starts with the first of their breaks. */
  private treatWrapping({ width, rest }: Wrapping, isLast: boolean): void {
    const { scanner } = this
    const message = `The input has a line break after every ${withCommas(width)} characters`
    const ifMeant = 'If they are meant, use --wrapped-at 0 (wrappedAt).'
    if (this.options.strict || width !== SQL_SERVER_WIDTH) {
      const hint = `Join the lines with --wrapped-at ${width} (wrappedAt). ${ifMeant}`
      return scanner.end({ code: 'WRAPPED_LINES', message: `${message}, which would change its values`, hint })
    }
    scanner.locator.note('WRAPPED_LINES', `${message}; those breaks were removed. ${ifMeant}`, scanner.source.end)
    this.joiner = new LineJoiner(width)
    this.deliver(rest.subarray(breakLength(rest, 0)), isLast)
  }

  private deliver(decoded: Buffer, isLast: boolean): void {
    const { wrapDetector } = this
    const bytes = (this.joiner ?? wrapDetector)?.write(decoded, isLast) ?? decoded
    if (bytes.length > 0) this.scanner.write(bytes)
    if (wrapDetector?.isDone) this.wrapDetector = undefined
    if (wrapDetector?.found) this.treatWrapping(wrapDetector.found, isLast)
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

  private readBom(): void {
    const head = this.takeHead()
    const wide = detectWide(head)
    const given = this.options.encoding === undefined ? undefined : canonical(this.options.encoding)
    const needsOrder = given === 'utf16' || given === 'utf32'
    const hasUtf8Bom = head.subarray(0, 3).equals(UTF8_BOM)
    if (given && !needsOrder) this.knownEncoding = given
    else if (wide?.encoding.startsWith(given ?? '')) this.knownEncoding = wide.encoding
    else this.knownEncoding = given ? `${given}le` : hasUtf8Bom ? 'utf8' : undefined
    this.isBomRead = true
    if (this.knownEncoding && this.knownEncoding !== 'utf8' && this.knownEncoding !== 'ascii')
      this.decoder = createDecoder(this.knownEncoding)
    const bomLength =
      wide && wide.encoding === this.knownEncoding ? wide.bomLength : hasUtf8Bom && this.decoder ? UTF8_BOM.length : 0
    this.keep(this.decoder ? this.decoder.write(head.subarray(bomLength)) : head)
  }

  private decide(isLast: boolean): void {
    if (!this.isBomRead && this.headLength < 4 && !isLast) return
    if (!this.isBomRead) this.readBom()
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
    const declared = text.startsWith(EBCDIC_DECLARATION) ? 'EBCDIC' : label
    this.name = this.choose(this.preferCharset(declared, at), at, head)
    // A malformed label is left for the scanner to report.
    if (this.options.relabels && label !== undefined && /^(?!utf-8$)[a-z][\w.-]*$/i.test(label)) {
      head = Buffer.concat([head.subarray(0, at), Buffer.from('UTF-8'), head.subarray(at + label.length)])
    }
    if (isDecoded) this.emit(head)
    else this.pass(head, false)
  }

  /** RFC 7303 puts the sender's charset before the declaration. */
  private preferCharset(declared: string | undefined, at: number): string | undefined {
    const { charset } = this
    if (charset === undefined || this.knownEncoding !== undefined || !isKnownEncoding(canonical(charset)))
      return declared
    if (declared !== undefined && canonical(declared) !== canonical(charset) && !this.options.strict) {
      const message = `The input declares ${truncate(declared)}, but was read in ${charset}, as its Content-Type says`
      this.scanner.locator.note('WRONG_ENCODING', message, this.offset + at)
    }
    return charset
  }

  /** Checks the declared label, which is at an offset in the head, against what the bytes have shown. */
  private choose(label: string | undefined, at: number, head: Buffer): string {
    const { knownEncoding } = this
    const actual = knownEncoding === undefined || knownEncoding === 'text' ? 'utf8' : knownEncoding
    if (label === undefined || knownEncoding === 'text' || this.options.encoding !== undefined) return actual
    const declared = canonical(label)
    if (actual.startsWith(declared) && declared.length >= 'utf8'.length) return actual
    if (knownEncoding !== undefined || /^utf(?:16|32)/.test(declared)) {
      const message = `The input declares ${truncate(label)}, but its bytes are ${actual.toUpperCase().replace(/^UTF/, 'UTF-')}`
      this.reportOrFail('WRONG_ENCODING', message, at, head)
      return actual
    }
    if (!isKnownEncoding(declared))
      this.fail('UNKNOWN_ENCODING', `The encoding ${truncate(label)} is not known`, at, head)
    else if (declared !== 'ascii') this.decoder = createDecoder(declared)
    if (declared === 'ascii' || !this.options.strict) this.heldForCheck = Buffer.alloc(0)
    return declared
  }

  private pass(bytes: Buffer, isLast: boolean): void {
    const checked = this.heldForCheck ? this.checkDeclaration(bytes, isLast) : bytes
    const { decoder } = this
    this.emit(decoder ? decoder.write(checked) : checked)
    if (isLast && decoder) this.emit(decoder.end())
  }

  /** Goes over to UTF-8 if that lies under a legacy declaration. Returns the bytes that may go on. */
  private checkDeclaration(bytes: Buffer, isLast: boolean): Buffer {
    if (this.heldForCheck?.length === 0 && isAscii(bytes)) return bytes
    const all = Buffer.concat([this.heldForCheck as Buffer, bytes])
    const first = all.findIndex((byte) => byte >= 0x80)
    this.emit(this.decoder?.write(all.subarray(0, first)) ?? all.subarray(0, first))
    const rest = all.subarray(first)
    const name = this.name as string
    const isUtf8 = name !== 'ascii' && provesUtf8(rest, isLast, name === 'windows1252')
    this.heldForCheck = isUtf8 === undefined ? rest : undefined
    if (this.heldForCheck) return Buffer.alloc(0)
    if (name === 'ascii') this.reportOrFail('WRONG_ENCODING', 'The input declares ASCII, but has other bytes', 0)
    else if (isUtf8) {
      this.reportOrFail('WRONG_ENCODING', 'The input declares another encoding, but its bytes are UTF-8', 0)
      this.scanner.overruledEncoding = name
      this.name = 'utf8'
      this.decoder = undefined
    }
    return rest
  }

  private emit(bytes: Buffer): void {
    if (this.decoder?.replaces) {
      const message = `Some bytes are not valid in ${this.name}${this.options.strict ? '' : ', and were read as U+FFFD'}`
      for (const at of takeUndecodable(bytes)) this.reportOrFail('UNDECODABLE_BYTES', message, at, bytes)
    }
    this.deliver(bytes, false)
  }

  /** Notes something at an index of the bytes that the scanner gets next, or fails there if that is wanted. */
  private reportOrFail(code: Code, message: string, at: number, bytes?: Buffer): void {
    if (this.options.strict) this.fail(code, message, at, bytes)
    else this.scanner.locator.note(code, message, this.offset + at)
  }

  private fail(code: Code, message: string, at: number, bytes: Buffer = Buffer.alloc(0)): void {
    this.deliver(bytes.subarray(0, at), true)
    this.scanner.end({ code, message })
  }
}
