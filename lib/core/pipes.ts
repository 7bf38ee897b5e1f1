// Watches the streams that a stage is piped to and from. Node's public API shows where a stream is piped only at the call of
// `pipe`, so that is where it is recorded. Destroying a stream discards its buffers, so an error waits until the records
// before it have left those streams.
import { ReadStream } from 'node:fs'
import { finished } from 'node:stream/promises'
import { PassThrough, type Readable, type Transform, type TransformCallback, type Writable } from 'node:stream'
import { clearTimeout, setTimeout } from 'node:timers'
import { hintForStage } from './codes.js'
import { UsageError, withHint } from './errors.js'
import { getOrMake } from './objects.js'
import { CHUNK_SIZE, LONG_CHUNK_SIZE, typesOnly, type KnownFields, type PipedStage } from './stage-logic.js'

/** A stream that something is piped to. It need not be readable. */
type Piped = Readable & Writable

interface TrackedStage extends PipedStage {
  /** Has it hand on what it holds. */
  flushBeforeError(): Promise<void>
}

const destinations = new WeakMap<object, Set<Piped>>()
const sources = new WeakMap<object, Set<object>>()
const stages = new WeakMap<object, TrackedStage>()

const destinationsOf = (stream: object): Piped[] => [...(destinations.get(stream) ?? [])]
const noteSource = (stream: object, source: object): unknown => getOrMake(sources, stream, () => new Set()).add(source)

/** What is known of the records that are piped into a stream, if they have only one source. */
export function fieldsBefore(stream: object, seen = new Set<object>()): KnownFields | undefined {
  const [source, other] = sources.get(stream) ?? []
  if (source === undefined || other !== undefined || seen.has(source)) return undefined
  const upstream = fieldsBefore(source, seen.add(source))
  const stage = stages.get(source)
  if (stage) return stage.descriptor.fields?.(upstream)
  return source.constructor === PassThrough ? upstream : typesOnly(upstream)
}

/** Has the file stream at the start of a line of stages read more at a time, unless the user has chosen its size. */
export function readAhead(stream: object): void {
  const [source] = sources.get(stream) ?? []
  if (stages.get(source)?.descriptor.takes === 'bytes') return readAhead(source)
  // A stream goes on reading as much as it was ever asked for.
  if (source instanceof ReadStream && source.readableHighWaterMark === CHUNK_SIZE) source.read(LONG_CHUNK_SIZE)
}

/** The stage that gets all of a stream's output and no other input, if nothing waits or listens between them. */
export function soleStageAfter(stream: Readable): PipedStage | undefined {
  const [next] = destinationsOf(stream)
  const flowsUnseen = stream.readableFlowing && stream.readableLength === 0 && stream.listenerCount('data') === 1
  if (next === undefined || !flowsUnseen || sources.get(next)?.size !== 1) return undefined
  return next.writable && next.writableLength === 0 && !next.writableCorked ? stages.get(next) : undefined
}

/** Streams of other libraries do not say whether they take objects. */
const takesBytes = (next: Piped): boolean =>
  !stages.has(next) && next.writableObjectMode !== true && (next.writableObjectMode === false || 'setHeader' in next)

/** The error for elements or records that are piped to a stream which takes bytes. */
export function notForBytes(stage: string): UsageError {
  return new UsageError(
    `${stage} gives objects, and the stream after it takes bytes. Put a writer such as recordToCsv or elementToXml between them`,
  )
}

/** Records where a stream is piped, and so on downstream. */
function trackPipes<Stream extends Readable>(stream: Stream): Stream {
  if (destinations.has(stream)) return stream
  const piped = new Set<Piped>()
  destinations.set(stream, piped)
  const { pipe } = stream
  function trackedPipe(next: Piped, options?: object): unknown {
    const { name = '', gives } = stages.get(stream)?.descriptor ?? {}
    // The write would throw where nobody can catch it. A stage of this package explains for itself.
    if ((gives === 'elements' || gives === 'records') && takesBytes(next)) {
      process.nextTick(() => stream.destroy(notForBytes(name)))
      return next
    }
    piped.add('_transform' in next ? trackPipes(next) : next)
    noteSource(next, stream)
    const forget = (source: object): void => {
      if (source === stream) piped.delete(next.off('unpipe', forget))
    }
    return pipe.call(stream, next.on('unpipe', forget), options)
  }
  return Object.defineProperty(stream, 'pipe', { value: trackedPipe, configurable: true, writable: true })
}

/** Starts to watch a stage. */
export function trackStage(stream: Transform, stage: TrackedStage): void {
  stages.set(stream, stage)
  trackPipes(stream).on('pipe', (source: object) => noteSource(stream, source))
}

/** A Writable emits nothing when it empties a buffer that was never full, so buffers are looked at this often. */
const RECHECK_MILLISECONDS = 5
/** The error is raised all the same once nothing has moved for this long, or for the shorter time if nobody reads. */
const STALL_MILLISECONDS = 5000
const UNREAD_MILLISECONDS = 100
/** The least time that is left for streams beyond a generator, `compose` or a web stream, which cannot be seen from here. */
const GRACE_MILLISECONDS = 50

const pause = (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds))

/** A stream and those that it is piped to, at any distance. */
const downstreamOf = (stream: Piped, seen = new Set([stream])): Set<Piped> => {
  for (const next of destinationsOf(stream)) if (!seen.has(next)) downstreamOf(next, seen.add(next))
  return seen
}

const isUnread = (stream: Piped): boolean =>
  '_transform' in stream && stream.readableFlowing === null && stream.listenerCount('readable') === 0

/** Follows the output of a failed stage. */
class Delivery {
  private readonly began = performance.now()
  private lastMove = this.began
  private state = ''
  private hasStalled = false

  constructor(private readonly stage: Piped) {}

  async complete(): Promise<void> {
    const streams = [...downstreamOf(this.stage)]
    const noteMove = (): void => {
      this.lastMove = performance.now()
    }
    // Unlike `on`, `prependListener` does not start a stream flowing.
    for (const stream of streams) stream.prependListener('data', noteMove)
    try {
      for (const stream of streams) {
        if (stream !== this.stage) await this.waitWhile(stream, () => stream.writableLength > 0)
        if (stream !== this.stage) await this.flush(stream)
        if ('_transform' in stream) await this.waitWhile(stream, () => stream.readableLength > 0)
      }
    } finally {
      for (const stream of streams) stream.removeListener('data', noteMove)
    }
    const isOpenEnded = streams.some(
      (one) => '_transform' in one && one.readableDidRead && !one.destroyed && destinationsOf(one).length === 0,
    )
    // What lies beyond has about as much in its buffers as has just been delivered.
    if (isOpenEnded && !this.hasStalled)
      await this.linger(Math.min(GRACE_MILLISECONDS + 2 * (performance.now() - this.began), STALL_MILLISECONDS))
  }

  private async flush(stream: Piped): Promise<void> {
    const stage = stages.get(stream)
    let isFlushing = !this.hasStalled && stage !== undefined
    if (isFlushing) void stage?.flushBeforeError().then(() => (isFlushing = false))
    await Promise.resolve()
    await this.waitWhile(stream, () => isFlushing)
  }

  private linger(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, milliseconds)
      this.stage.once('close', () => resolve(clearTimeout(timer)))
    })
  }

  private async waitWhile(stream: Piped, isBusy: () => boolean): Promise<void> {
    while (!this.hasStalled && !this.stage.destroyed && !stream.destroyed && isBusy()) {
      await pause(RECHECK_MILLISECONDS)
      const streams = [...downstreamOf(this.stage)]
      const state = streams.map(({ writableLength }) => writableLength).join()
      if (state !== this.state) {
        this.state = state
        this.lastMove = performance.now()
      }
      this.hasStalled =
        performance.now() - this.lastMove > (streams.some(isUnread) ? UNREAD_MILLISECONDS : STALL_MILLISECONDS)
    }
  }
}

/** Destroys a stage whose output has ended before its input, which closes its source, once that output has arrived. */
export function destroyAfterDelivery(stream: Transform): void {
  const [, ...later] = downstreamOf(stream)
  // A standard output never finishes.
  const ending = later.filter((one) => !('fd' in one && (one.fd === 1 || one.fd === 2)))
  const arrivals = ending.map((one) => finished(one, { readable: '_transform' in one }))
  void Promise.allSettled([finished(stream, { writable: false }), ...arrivals])
    .then(() => pause(2 * GRACE_MILLISECONDS))
    .then(() => stream.writableFinished || stream.destroy())
}

/** Fails a stage once its earlier output has been delivered, or has stopped moving. */
export function failAfterDelivery(stream: Transform, error: unknown, done: TransformCallback): void {
  const fail = (): void => done(withHint(error, hintForStage) as Error)
  new Delivery(stream).complete().then(fail, fail)
}
