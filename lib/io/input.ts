// Opens a source of any kind as chunks.
import { Readable } from 'node:stream'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { slices, type Chunk } from '../core/chunks.js'
import { UsageError } from '../core/errors.js'
import { Decompressor } from './decompressor.js'
import { READ_SIZE, readFile } from './read-file.js'

/** Where XML comes from: a path, bytes, a Node or web stream, or any iterable of chunks. A string is always a path. */
export type Source = string | URL | Uint8Array | AsyncIterable<Chunk> | Iterable<Chunk> | WebReadable

/** A web `ReadableStream`, whichever library declares it. */
export interface WebReadable {
  getReader(): unknown
}

const ABORT_GRACE = 50

/** The path of a source, if it is one. */
export function pathOf(source: unknown): string | undefined {
  return typeof source === 'string' ? source : source instanceof URL ? fileURLToPath(source) : undefined
}

async function* fromMemory(bytes: Uint8Array): AsyncGenerator<Buffer> {
  for (const slice of slices(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength), READ_SIZE)) {
    yield slice
    if (slice.length === READ_SIZE) await nextTurn()
  }
}

/** Refuses what is no source, before any work is done. */
export function checkSource(source: unknown): void {
  const isIterable =
    typeof source === 'object' && source !== null && (Symbol.asyncIterator in source || Symbol.iterator in source)
  if (!isIterable && pathOf(source) === undefined)
    throw new UsageError('A source is a path, a Buffer, a stream or an iterable of chunks')
  // A stream that fails before it is read would otherwise end the process; reading it raises the error.
  if (isIterable && source instanceof Readable) source.on('error', () => undefined)
}

/** Frees a source that will not be read, or not to its end. */
export function discard(source: Source): void {
  if (typeof source !== 'object') return
  if (source instanceof Readable) source.destroy()
  else if ('getReader' in source && source instanceof ReadableStream && !source.locked)
    source.cancel().catch(() => undefined)
}

/** Settles as `promise` does, or rejects as soon as the signal is aborted. */
export function abortable<Value>(promise: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  if (!signal) return promise
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error)
    signal.addEventListener('abort', abort)
    promise
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', abort))
      .catch(reject)
    if (signal.aborted) abort()
  })
}

async function* rawChunks(source: Source): AsyncGenerator<Chunk> {
  const path = pathOf(source)
  if (path !== undefined) yield* readFile(path)
  else yield* source instanceof Uint8Array ? fromMemory(source) : (source as AsyncIterable<Chunk>)
}

/** How reading a source is watched. */
export interface ReadObserver {
  signal?: AbortSignal
  /** Called with the size of each chunk, before decompression. */
  onRead?: (bytes: number) => void
}

/** The decompressed chunks of a source. A chunk lasts only until the next one is asked for. */
export async function* openSource(source: Source, { signal, onRead }: ReadObserver = {}): AsyncGenerator<Chunk> {
  const decompressor = new Decompressor(pathOf(source))
  const chunks = rawChunks(source)
  try {
    signal?.throwIfAborted()
    for (let next; !(next = await abortable(chunks.next(), signal)).done;) {
      yield* decompressor.write(next.value)
      onRead?.(Buffer.byteLength(next.value))
    }
    yield* decompressor.end()
  } finally {
    decompressor.close()
    discard(source)
    const closing = chunks.return(undefined).catch(() => undefined)
    // After an abort the source may be stuck waiting, and must not hold up the caller.
    await (signal?.aborted ? Promise.race([closing, sleep(ABORT_GRACE)]) : closing)
  }
}

/** Reads about `size` bytes ahead. `rest` then gives every chunk from the first, and any error in its place. */
export async function peekChunks(
  chunks: AsyncGenerator<Chunk>,
  size: number,
): Promise<{ sample: Chunk[]; rest: AsyncGenerator<Chunk> }> {
  const sample: Chunk[] = []
  let failure: { error: unknown } | undefined
  try {
    for (let length = 0; length <= size;) {
      const next = await chunks.next()
      if (next.done) break
      length += Buffer.byteLength(next.value)
      sample.push(typeof next.value === 'string' ? next.value : Buffer.from(next.value))
    }
  } catch (error) {
    failure = { error }
  }
  async function* rest(): AsyncGenerator<Chunk> {
    try {
      while (sample.length > 0) yield sample.shift() as Chunk
      if (failure) throw failure.error
      yield* chunks
    } finally {
      await chunks.return(undefined)
    }
  }
  return { sample, rest: rest() }
}
