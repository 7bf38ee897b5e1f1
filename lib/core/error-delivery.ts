// Destroying a stream discards its buffers, so an error waits until the records before it have left the pipeline.
import type { Transform, TransformCallback } from 'node:stream'
import { clearTimeout, setTimeout } from 'node:timers'
import { hintForStage } from './codes.js'
import { withHint } from './errors.js'
import { destinationsOf, type Piped } from './pipes.js'

/** The method with which a stage flushes buffered output. */
export const FLUSH_BEFORE_ERROR = Symbol('flushBeforeError')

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
    const noteMove = (): void => void (this.lastMove = performance.now())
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

  private async flush(stream: Piped & { [FLUSH_BEFORE_ERROR]?(): Promise<void> }): Promise<void> {
    let isFlushing = !this.hasStalled && FLUSH_BEFORE_ERROR in stream
    if (isFlushing) void stream[FLUSH_BEFORE_ERROR]?.().then(() => (isFlushing = false))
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
      if (state !== this.state) [this.state, this.lastMove] = [state, performance.now()]
      this.hasStalled =
        performance.now() - this.lastMove > (streams.some(isUnread) ? UNREAD_MILLISECONDS : STALL_MILLISECONDS)
    }
  }
}

/** Fails a stage once its earlier output has been delivered, or has stopped moving. */
export function failAfterDelivery(stream: Transform, error: unknown, done: TransformCallback): void {
  const fail = (): void => done(withHint(error, hintForStage) as Error)
  new Delivery(stream).complete().then(fail, fail)
}
