// Destroying a stream discards its buffers, so an error waits until the records before it have left the pipeline.
import type { Readable, Transform, TransformCallback, Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'

/** The method with which a stage flushes buffered output. */
export const FLUSH_BEFORE_ERROR = Symbol('flushBeforeError')

type Piped = Readable & Writable & { [FLUSH_BEFORE_ERROR]?(): Promise<void> }

const RECHECK_MILLISECONDS = 10
const destinations = new WeakMap<object, Set<Piped>>()

/** Records where a stream is piped, and so on downstream. Node's public API shows that only at the call of `pipe`. */
export function trackPipes<Stream extends Readable>(stream: Stream): Stream {
  if (destinations.has(stream)) return stream
  const piped = new Set<Piped>()
  destinations.set(stream, piped)
  const { pipe } = stream
  function trackedPipe(next: Piped, options?: object): unknown {
    piped.add('_transform' in next ? trackPipes(next) : next)
    const forget = (source: object): void => void (source === stream && piped.delete(next.off('unpipe', forget)))
    return pipe.call(stream, next.on('unpipe', forget), options)
  }
  return Object.defineProperty(stream, 'pipe', { value: trackedPipe, configurable: true, writable: true })
}

/** Waits for an event, or for the stream to close. Unlike `on`, `prependListener` does not start a stream flowing. */
function nextEvent(stream: Piped, event: 'data' | 'drain'): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => resolve(void stream.off(event, wake).off('close', wake))
    stream.prependListener(event, wake).on('close', wake)
  })
}

/** Waits until all that a stream has produced has passed through whatever it is piped to. */
async function delivered(stream: Piped): Promise<void> {
  while (!stream.destroyed && stream.readableLength) await nextEvent(stream, 'data')
  for (const next of [...(destinations.get(stream) ?? [])]) {
    // A Writable emits nothing when it empties a buffer that was never full.
    while (!next.destroyed && next.writableLength)
      await (next.writableNeedDrain && !next.writableEnded ? nextEvent(next, 'drain') : sleep(RECHECK_MILLISECONDS))
    await next[FLUSH_BEFORE_ERROR]?.()
    if ('_transform' in next) await delivered(next)
  }
}

/** Fails a stage once its earlier output has been delivered. */
export function failAfterDelivery(stream: Transform, error: unknown, done: TransformCallback): void {
  const fail = (): void => done(error as Error)
  delivered(stream).then(fail, fail)
}
