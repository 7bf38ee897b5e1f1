import type { Chunk } from '../core/chunks.js'
import type { XmlError } from '../core/errors.js'
import { CHUNK_SIZE, LONG_CHUNK_SIZE, type StageLogic } from '../core/stage-logic.js'
import { Kind, nextToken, type Scanner, type SkippedInput } from '../parser/index.js'
import type { XmlInput } from './xml-input.js'

const isSameRange = (one: Buffer, other: Buffer): boolean =>
  one.buffer === other.buffer && one.byteOffset === other.byteOffset && one.length === other.length

/** Writes out a scanner's input with the repairs in it, and nothing else changed. */
export class XmlRewriter implements StageLogic<Chunk, Buffer> {
  private readonly scanner: Scanner
  /** How far the output has got: in the edited input, and in the source. */
  private place = 0
  private offset = 0
  /** The place up to which a handler wants the output, whether or not the scanner has released that. */
  private wanted = 0
  private pieces: Buffer[] = []
  /** The size of those pieces, and of all output so far. */
  private size = 0
  private outputSize = 0
  /** The chunk that is being written, and its offset. Output that equals a part of it needs no copy. */
  private given: { chunk: Buffer; offset: number } | undefined
  private isRootOpen = false

  /** With a `root`, everything from the first element on is wrapped in an element of that name. */
  constructor(
    readonly input: XmlInput,
    private readonly root?: string,
  ) {
    this.scanner = input.scanner
    this.scanner.beforeRelease = () => this.catchUp()
  }

  /** Whether it leaves well-formed UTF-8 as it is, and needs nothing that it could learn from that. */
  get canBeBypassed(): boolean {
    return !this.scanner.checksNesting && this.scanner.options.textOnly === undefined
  }

  /** Whether it has written all that it was given, and that ends between tags. */
  get isBetweenTags(): boolean {
    const { scanner } = this
    return scanner.isBetweenTags && this.offset === scanner.source.end && this.input.isPassingUtf8
  }

  /** Goes on after input that has gone past it. */
  skip(skipped: SkippedInput): void {
    const { scanner } = this
    this.input.skip(skipped)
    this.place = scanner.window.toEditedOffset(scanner.window.end)
    this.offset = scanner.source.end
  }

  *write(chunk: Chunk): Generator<Buffer> {
    const isShared = Buffer.isBuffer(chunk) && chunk.length <= LONG_CHUNK_SIZE
    this.given = isShared ? { chunk, offset: this.scanner.source.end } : undefined
    yield* this.follow(this.input.write(chunk))
    this.given = undefined
  }

  *end(failure?: XmlError): Generator<Buffer> {
    yield* this.follow(this.input.end(failure))
  }

  /** For a handler of the scanner's tokens: the output up to an address that it has not given yet. */
  takeUpTo(address: number): Buffer {
    this.copyUpTo(this.scanner.window.toEditedOffset(address))
    const pieces = this.take()
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces)
  }

  /** For a handler too: the offset that an address has in the output, which the present step then reaches. */
  outputOffsetOf(address: number): number {
    const { window } = this.scanner
    this.wanted = window.toEditedOffset(address)
    // Without edits the copy can wait, and one then serves many small elements.
    if (window.log.edits.length === 0) return this.outputSize + window.toSource(address) - this.offset
    this.copyUpTo(this.wanted)
    return this.outputSize
  }

  close(): void {
    this.input.close()
  }

  /** Runs steps of the input, and yields the output that is final. */
  private *follow(steps: Iterable<void>): Generator<Buffer> {
    try {
      for (const _ of steps) if (this.size >= LONG_CHUNK_SIZE) yield* this.take()
    } catch (error) {
      this.catchUp()
      yield* this.take()
      throw error
    }
    this.catchUp()
    if (this.scanner.finished) this.finish()
    yield* this.take()
  }

  private finish(): void {
    const { window } = this.scanner
    this.copyUpTo(window.toEditedOffset(window.end))
    if (this.isRootOpen) this.add(Buffer.from(`</${this.root}>\n`))
    this.isRootOpen = false
  }

  private catchUp(): void {
    const { scanner } = this
    const { window, tape } = scanner
    if (this.root !== undefined && !this.isRootOpen && !scanner.finished && scanner.hasRoot) {
      let token = 0
      while (token < scanner.ready && tape.kind(token) !== Kind.Open) token = nextToken(token)
      this.copyUpTo(window.toEditedOffset(token < scanner.ready ? tape.start(token) : scanner.releasableUpTo))
      this.add(Buffer.from(`<${this.root}>`))
      this.isRootOpen = true
    }
    this.copyUpTo(Math.max(window.toEditedOffset(scanner.releasableUpTo), this.wanted))
  }

  private copyUpTo(place: number): void {
    const { window } = this.scanner
    const { edits } = window.log
    let first = edits.length
    while (
      first > 0 &&
      (edits[first - 1].at + edits[first - 1].length > this.place || edits[first - 1].to > this.offset)
    )
      first--
    for (let index = first; index < edits.length && edits[index].at + edits[index].length <= place; index++) {
      const { at, length, from, to, shown } = edits[index]
      if (!shown) continue
      this.copySource(from)
      this.add(window.copy(window.toAddress(at), window.toAddress(at + length)))
      this.offset = to
    }
    this.copySource(window.log.toSource(place))
    this.place = Math.max(place, this.place)
  }

  private copySource(upTo: number): void {
    if (upTo <= this.offset) return
    const { given } = this
    if (given && this.offset < given.offset && given.offset < upTo) this.copySource(given.offset)
    const bytes = this.scanner.source.view(this.offset, upTo)
    const own = given?.chunk.subarray(this.offset - given.offset, upTo - given.offset)
    this.add(own?.equals(bytes) ? own : Buffer.from(bytes))
    this.offset = upTo
  }

  private add(bytes: Buffer): void {
    const last = this.pieces.at(-1)
    const continuesLast = last?.buffer === bytes.buffer && last.byteOffset + last.length === bytes.byteOffset
    if (continuesLast) this.pieces.pop()
    this.pieces.push(continuesLast ? Buffer.from(last.buffer, last.byteOffset, last.length + bytes.length) : bytes)
    this.size += bytes.length
    this.outputSize += bytes.length
  }

  /** Clean input gives two pieces: what was held back of the last chunk, and most of this one. Joining them would copy it. */
  private take(): Buffer[] {
    const { pieces, size, given } = this
    this.pieces = []
    this.size = 0
    if (given && pieces.length === 1 && isSameRange(pieces[0], given.chunk)) return [given.chunk]
    return size === 0 ? [] : pieces.length <= 2 && size >= CHUNK_SIZE / 2 ? pieces : [Buffer.concat(pieces, size)]
  }
}
