// Runs `decode`, `validateChars` and `escape` in front of a strict scanner, at the cost of that one scan.
//
// None of them changes anything that the strict scanner accepts. So the bytes go straight to the scanner until it meets a
// fault. It then hands the rest back, and that goes through the stages, which are told how much they have missed. The output,
// the problems and their places are therefore those of the stages one after another.
import { ChunkEncoder, slices, type Chunk } from '../core/chunks.js'
import type { Place } from '../core/errors.js'
import { CHUNK_SIZE } from '../core/stage-logic.js'
import type { Stepper } from '../core/steps.js'
import type { Scanner } from '../parser/index.js'
import type { XmlInput } from './xml-input.js'
import type { XmlRewriter } from './xml-rewriter.js'

/** The stages in front of a strict input. Only the first may decode. */
export class BypassingInput implements Stepper {
  private readonly scanner: Scanner
  /** The first stage, while its encoding is not known, and after that if it is not UTF-8. */
  private decoder: XmlRewriter | undefined
  private readonly stages: XmlRewriter[]
  /** Where the scanner was when the stages were last left out. Undefined while the bytes go through them. */
  private bypassedFrom: Place | undefined
  private handedBack: Buffer | undefined
  private readonly encoder = new ChunkEncoder()

  constructor(
    stages: readonly XmlRewriter[],
    private readonly input: XmlInput,
  ) {
    this.stages = [...stages]
    if (stages[0].input.transcoder) this.decoder = this.stages.shift()
    this.scanner = input.scanner
    this.scanner.interceptFault = () => this.stopBypassing()
  }

  *write(chunk: Chunk): Generator<void> {
    for (const piece of typeof chunk === 'string' && this.decoder ? [chunk] : this.piecesOf(chunk)) {
      const { decoder } = this
      if (decoder === undefined) yield* this.offer(piece as Buffer)
      else if (decoder.input.transcoder?.isDecoding)
        for (const bytes of decoder.write(piece)) yield* this.offerAll(bytes)
      else yield* this.begin(decoder, piece)
    }
  }

  *end(): Generator<void> {
    for (const bytes of this.decoder?.end() ?? [this.encoder.end()]) yield* this.offerAll(bytes)
    if (this.bypassedFrom) yield* this.input.end()
    if (this.bypassedFrom) return
    yield* this.pass(0, this.takeHandedBack())
    for (const [index, stage] of this.stages.entries())
      for (const bytes of stage.end()) yield* this.pass(index + 1, bytes)
    yield* this.input.end()
  }

  close(): void {
    for (const stage of [this.decoder, ...this.stages, this.input]) stage?.close()
  }

  private piecesOf(chunk: Chunk): Iterable<Buffer> {
    return slices(this.encoder.encode(chunk), 2 * CHUNK_SIZE)
  }

  /** Once the decoder has found UTF-8, it is a stage like the others. */
  private *begin(decoder: XmlRewriter, piece: Chunk): Generator<void> {
    for (const bytes of decoder.write(piece)) yield* this.pass(0, bytes)
    if (!decoder.input.isPassingUtf8) return
    this.stages.unshift(decoder)
    this.decoder = undefined
  }

  private *offerAll(bytes: Buffer): Generator<void> {
    for (const piece of slices(bytes, 2 * CHUNK_SIZE)) yield* this.offer(piece)
  }

  /** Gives bytes to the scanner, past the stages wherever that is possible. */
  private *offer(given: Buffer): Generator<void> {
    for (let bytes = given; bytes.length > 0;) {
      if (this.bypassedFrom) {
        yield* this.input.write(bytes)
        bytes = this.takeHandedBack()
        continue
      }
      // After a tag, the stages most likely hold nothing back.
      const length = bytes.lastIndexOf('>') + 1 || bytes.length
      yield* this.pass(0, bytes.subarray(0, length))
      this.startBypassing()
      bytes = bytes.subarray(length)
      if (!this.bypassedFrom) return yield* this.pass(0, bytes)
    }
  }

  private *pass(index: number, bytes: Buffer): Generator<void> {
    if (bytes.length === 0) return
    if (index === this.stages.length) return yield* this.input.write(bytes)
    for (const output of this.stages[index].write(bytes)) yield* this.pass(index + 1, output)
  }

  private takeHandedBack(): Buffer {
    const bytes = this.handedBack ?? Buffer.alloc(0)
    this.handedBack = undefined
    return bytes
  }

  private startBypassing(): void {
    const { scanner } = this
    if (scanner.depth > 0 && scanner.isBetweenTags && this.stages.every((stage) => stage.isBetweenTags))
      this.bypassedFrom = scanner.source.locate(scanner.source.end)
  }

  private stopBypassing(): boolean {
    if (this.bypassedFrom === undefined) return false
    const { skipped, rest } = this.scanner.handBack(this.bypassedFrom)
    for (const stage of this.stages) stage.skip(skipped)
    this.bypassedFrom = undefined
    this.handedBack = rest
    return true
  }
}
