// Node's public API shows where a stream is piped only at the call of `pipe`, so that is where it is recorded.
import { PassThrough, type Readable, type Writable } from 'node:stream'
import { UsageError } from './errors.js'

/** A stream that something is piped to. It need not be readable. */
export type Piped = Readable & Writable

const destinations = new WeakMap<object, Set<Piped>>()
const sources = new WeakMap<object, object>()

/** The streams that a tracked stream is piped to. */
export function destinationsOf(stream: object): Piped[] {
  return [...(destinations.get(stream) ?? [])]
}

/** The stream whose output a stream gives: itself, or for a plain `PassThrough` the one before it. */
export function originOf(stream: object): object {
  const source = stream.constructor === PassThrough ? sources.get(stream) : undefined
  return source ? originOf(source) : stream
}

/** Records where a stream is piped, and so on downstream. A stage gives its name, for an error about the wrong order. */
export function trackPipes<Stream extends Readable>(stream: Stream, stage?: string): Stream {
  if (destinations.has(stream)) return stream
  const piped = new Set<Piped>()
  destinations.set(stream, piped)
  const { pipe } = stream
  function trackedPipe(next: Piped, options?: object): unknown {
    // The write would throw where nobody can catch it. A stage of this package explains for itself.
    if (stage && stream.readableObjectMode && next.writableObjectMode !== true && isPlainDestination(next)) {
      process.nextTick(() =>
        stream.destroy(
          new UsageError(
            `${stage} gives objects, and the stream after it takes bytes. Put a writer such as recordToCsv or elementToXml between them`,
          ),
        ),
      )
      return next
    }
    piped.add('_transform' in next ? trackPipes(next) : next)
    sources.set(next, stream)
    const forget = (source: object): void => void (source === stream && piped.delete(next.off('unpipe', forget)))
    return pipe.call(stream, next.on('unpipe', forget), options)
  }
  if (stage) stages.add(stream)
  return Object.defineProperty(stream, 'pipe', { value: trackedPipe, configurable: true, writable: true })
}

const stages = new WeakSet<object>()
/** Streams of other libraries do not say whether they take objects. */
const isPlainDestination = (next: Piped): boolean =>
  !stages.has(next) && (next.writableObjectMode === false || 'setHeader' in next)
