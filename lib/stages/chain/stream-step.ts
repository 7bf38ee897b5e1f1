import { finished, PassThrough, type Duplex } from 'node:stream'
import { Pause } from '../../core/pause.js'
import { typesOnly, type StageContext, type StageDescriptor, type StageLogic } from '../../core/stage-logic.js'

/** Whether a stream has each of its sides. */
export function sidesOf(stream: Duplex): { isWritable: boolean; isReadable: boolean } {
  return {
    isWritable: typeof stream.write === 'function' && !isStandardInput(stream),
    isReadable: typeof stream.read === 'function' && !isStandardOutput(stream),
  }
}

const isStandardInput = (stream: object): boolean => 'fd' in stream && stream.fd === 0
/** Whether a stream is one that the process keeps open. */
export const isStandardOutput = (stream: object): boolean =>
  'fd' in stream && (stream === process.stdout || stream === process.stderr)

/** Runs a stream that is not ours. */
class StreamStep implements StageLogic<unknown, unknown> {
  private readonly sides: ReturnType<typeof sidesOf>
  private unanswered = 0
  private isFinished = false
  private failure: { error: unknown } | undefined
  private onChange: (() => void) | undefined
  private readonly stopWatching: () => void

  constructor(
    private readonly stream: Duplex,
    private readonly context: StageContext,
  ) {
    const { isWritable, isReadable } = (this.sides = sidesOf(stream))
    this.stopWatching = finished(stream, { writable: isWritable, readable: isReadable }, (error) => {
      this.isFinished = true
      if (error) this.failure = { error }
      this.tellChange()
    })
    stream.on('drain', this.tellChange)
    if (isReadable) stream.on('readable', this.tellChange)
  }

  write(item: unknown): Iterable<unknown> {
    const { stream } = this
    if (this.isFinished) return this.resume()
    this.unanswered++
    const hasRoom = stream.write(item, () => --this.unanswered === 0 && this.onChange && this.tellChange())
    return this.readUntil(() => hasRoom || this.unanswered === 0 || this.isFinished)
  }

  resume(): Iterable<unknown> {
    return this.readUntil(() => true)
  }

  /** The stream is not ended, since it would then take its input for complete. */
  flushBeforeError(): Iterable<unknown> {
    return this.readUntil(() => this.unanswered === 0 || this.isFinished)
  }

  end(): Iterable<unknown> {
    if (isStandardOutput(this.stream)) return this.flushBeforeError()
    if (this.sides.isWritable) this.stream.end()
    return this.readUntil(() => this.isFinished)
  }

  close(): void {
    this.stopWatching()
    this.stream.off('drain', this.tellChange)
    if (!this.isFinished) discardStream(this.stream)
  }

  private readonly tellChange = (): void => {
    const { onChange } = this
    this.onChange = undefined
    if (onChange) onChange()
    else this.context.wake()
  }

  /** A stream that has failed still gives what it had buffered. */
  private *readUntil(isDone: () => boolean): Generator<unknown> {
    for (;;) {
      for (let item; this.sides.isReadable && (item = this.stream.read() as unknown) !== null;) yield item
      if (this.failure) throw this.failure.error
      if (isDone()) return
      yield new Pause(new Promise<void>((resolve) => (this.onChange = resolve)))
    }
  }
}

function discardStream(stream: Duplex): void {
  if (!isStandardOutput(stream)) stream.destroy?.()
}

/** The descriptor of any other stream in a chain. */
export function streamStep(stream: Duplex): StageDescriptor {
  // An error before the chain's first input would otherwise end the process. The chain raises it when it starts.
  if (!isStandardOutput(stream)) stream.on('error', () => undefined)
  return {
    name: 'stream',
    takes: stream.writableObjectMode === false ? 'bytes' : 'anything',
    gives: stream.readableObjectMode === false ? 'bytes' : 'anything',
    makeLogic: (context) => new StreamStep(stream, context),
    fields: stream.constructor === PassThrough ? (upstream) => upstream : typesOnly,
    discard: () => discardStream(stream),
  }
}
