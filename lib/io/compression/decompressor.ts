import { ChunkEncoder, type Chunk } from '../../core/chunks.js'
import { XmlError } from '../../core/errors.js'
import { withPauses } from '../../core/pause.js'
import type { Reporter } from '../../core/reporter.js'
import type { Outputs, StageLogic } from '../../core/stage-logic.js'
import { ByteReader } from '../byte-reader.js'
import { decompressAll } from './decompress.js'
import { archiveKindOf, compressionOf, MAGIC_LENGTH, startsAsText } from './formats.js'

const STARVED = Symbol('starved')

async function* unpacked(input: ByteReader, reporter: Reporter): AsyncGenerator<Buffer> {
  if ((await input.fill()) && !startsAsText(input.buffered[0])) await input.fill(MAGIC_LENGTH)
  const archive = archiveKindOf(input.buffered)
  if (archive === 'zip' || archive === '7z') {
    const hint = `Give it to readRecords, convert or loadTables, or pipe in what ${archive === 'zip' ? 'unzip -p' : '7z e -so'} FILE prints.`
    throw new XmlError('UNSUPPORTED_COMPRESSION', `The input is a ${archive} archive, which may hold many documents`, {
      hint,
    })
  }
  const kind = compressionOf(input.buffered)
  if (kind === undefined) return yield* input.rest()
  for await (const bytes of decompressAll(kind, input, { report: (problem) => reporter.report(problem) }))
    yield kind === 'gzip' ? bytes : Buffer.from(bytes)
}

/** The logic of `decompress`. The decoders ask for their input, so this hands each chunk over when they do. */
export class Decompressor implements StageLogic<Chunk, Chunk> {
  private readonly encoder = new ChunkEncoder()
  private readonly outputs: AsyncGenerator<Buffer>
  private output: Promise<IteratorResult<Buffer>> | undefined
  /** The chunk that waits for the decoder, or the decoder's request that waits for a chunk. */
  private given: IteratorResult<Buffer> | undefined
  private request: ((input: IteratorResult<Buffer>) => void) | undefined
  private onStarved: (() => void) | undefined
  private isText: boolean | undefined

  constructor(reporter: Reporter) {
    this.outputs = unpacked(new ByteReader({ next: () => this.nextInput() }), reporter)
  }

  write(chunk: Chunk): Outputs<Chunk> {
    if (chunk.length > 0) this.isText ??= typeof chunk === 'string'
    return this.isText ? [chunk] : withPauses(this.handOver({ value: this.encoder.encode(chunk) }))
  }

  end(): Outputs<Chunk> {
    return withPauses(this.handOver({ done: true, value: undefined }))
  }

  close(): void {
    this.request?.({ done: true, value: undefined })
    this.outputs.return(undefined).catch(() => undefined)
  }

  private async nextInput(): Promise<IteratorResult<Buffer>> {
    const { given } = this
    this.given = undefined
    if (given) return given
    this.onStarved?.()
    return new Promise((resolve) => (this.request = resolve))
  }

  /** Gives the output for some input, until the decoder asks for more. */
  private async *handOver(input: IteratorResult<Buffer>): AsyncGenerator<Buffer> {
    const { request } = this
    this.request = undefined
    if (request) request(input)
    else this.given = input
    for (;;) {
      const next = await new Promise<IteratorResult<Buffer> | typeof STARVED>((resolve, reject) => {
        this.onStarved = () => resolve(STARVED)
        if (this.request) resolve(STARVED)
        ;(this.output ??= this.outputs.next()).then(resolve, reject)
      })
      if (next === STARVED || next.done) return
      this.output = undefined
      yield next.value
    }
  }
}
