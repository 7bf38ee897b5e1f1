// Holds an error back until the records before it have gone through the pipeline.
import type { Readable, Transform, TransformCallback, Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'

/** The method with which a stage gives up what it is holding back. */
export const SALVAGE = Symbol('salvage')

type Piped = Readable & Writable & { _readableState?: { pipes: Piped[] }; [SALVAGE]?(): Promise<void> }

async function waitUntil(stream: Piped, condition: () => boolean): Promise<void> {
  for (let delay = 0; !stream.destroyed && !condition(); delay = Math.min(delay + 1, 50)) await sleep(delay)
}

/** Waits until all that a stream has produced has passed through whatever it is piped to. */
async function delivered(stream: Piped): Promise<void> {
  await waitUntil(stream, () => !stream.readableLength)
  for (const next of [...(stream._readableState?.pipes ?? [])]) {
    await waitUntil(next, () => !next.writableLength)
    await next[SALVAGE]?.()
    if ('_transform' in next) await delivered(next)
  }
}

/** Destroying a stream discards what is buffered, so an error waits for the records before it. */
export function failAfterDelivery(stream: Transform, error: unknown, done: TransformCallback): void {
  const fail = (): void => done(error as Error)
  delivered(stream).then(fail, fail)
}
