import type { ByteReader } from '../byte-reader.js'
import { cutOff, damaged, unsupported } from './formats.js'

/** What a decoder made of some input. Its output lasts until the step after the next. */
export interface DecodingStep {
  output: Buffer[]
  consumed: number
  /** Whether it has more output even without more input, and whether its stream has ended. */
  hasMore: boolean
  isEnd: boolean
  /** What went wrong after the output. */
  failure?: { isUnsupported: boolean; reason: string }
}

/** Decodes compressed streams, one after another and a step at a time. */
export interface StreamDecoder {
  /** The most input for one step. */
  readonly sliceSize: number
  step(input: Buffer): DecodingStep | Promise<DecodingStep>
  close?(): void | Promise<void>
}

/** Decodes one stream, and leaves the input just after it. Each step starts before the last one's output is given. */
export async function* decodeStream(kind: string, input: ByteReader, decoder: StreamDecoder): AsyncGenerator<Buffer> {
  const start = (): Promise<DecodingStep> => {
    const step = Promise.resolve(decoder.step(input.buffered.subarray(0, decoder.sliceSize)))
    // A failure is raised when the step is awaited, which may be a while.
    step.catch(() => undefined)
    return step
  }
  for (let pending: Promise<DecodingStep> | undefined; ;) {
    if (!pending && !(await input.fill())) throw cutOff(kind)
    const { output, consumed, hasMore, isEnd, failure } = await (pending ?? start())
    input.take(consumed)
    pending = !isEnd && !failure && (hasMore || input.buffered.length > 0) ? start() : undefined
    for (const bytes of output) if (bytes.length > 0) yield bytes
    if (failure) throw (failure.isUnsupported ? unsupported : damaged)(kind, failure.reason)
    if (isEnd) return
  }
}
