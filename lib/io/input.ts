// Opens a source of any kind as chunks.
import type { IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import { abortable } from '../core/abortable.js'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { types } from 'node:util'
import { slices, type Chunk } from '../core/chunks.js'
import { UsageError } from '../core/errors.js'
import { brokenConnection, download, errorStatus, type DownloadOptions } from './download.js'
import { READ_SIZE, readFile } from './read-file.js'

/**
 * Where XML comes from: the path of a file or a folder, a pattern, a `URL`, bytes, a `Blob`, a `Response`, a Node or web stream,
 * any iterable of chunks, or an async iterable of `Blob`s or `Response`s. A string is always a path or a pattern.
 */
export type Source =
  | string
  | URL
  | Uint8Array
  | ArrayBuffer
  | AsyncIterable<Chunk>
  | Iterable<Chunk>
  | WebReadable
  | WebBlob
  | WebResponse
  | AsyncIterable<WebBlob | WebResponse>

/** A `Blob` or a `File`, whichever library declares it. */
export interface WebBlob {
  readonly size: number
  readonly name?: string
  stream(): WebReadable
}

/** A `Response` or a `Request`, whichever library declares it. */
export interface WebResponse {
  readonly body: WebReadable | null
  readonly bodyUsed: boolean
  readonly ok?: boolean
  readonly status?: number
}

/** A web `ReadableStream`, whichever library declares it. */
export interface WebReadable {
  getReader(): unknown
}

const ABORT_GRACE = 50

/** The path of a source, if it is one. */
export function pathOf(source: unknown): string | undefined {
  if (source instanceof URL) return source.protocol === 'file:' ? fileURLToPath(source) : undefined
  return typeof source === 'string' ? source : undefined
}

/** A URL without its password and its query, as it may be shown and stored. */
export function nameOfUrl({ origin, pathname }: URL): string {
  return origin + pathname
}

async function* fromMemory(bytes: Uint8Array): AsyncGenerator<Buffer> {
  for (const slice of slices(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength), READ_SIZE)) {
    yield slice
    if (slice.length === READ_SIZE) await nextTurn()
  }
}

const isBytes = (source: object): source is ArrayBuffer | Uint8Array =>
  source instanceof Uint8Array || /ArrayBuffer\]$/.test(Object.prototype.toString.call(source))
const isBlob = (source: object): source is WebBlob => 'stream' in source && 'arrayBuffer' in source && 'size' in source
const isResponse = (source: object): source is WebResponse => 'bodyUsed' in source

/** Whether an item of a source is a document of its own, and no chunk. */
export function isDocument(item: unknown): item is WebBlob | WebResponse {
  return typeof item === 'object' && item !== null && !ArrayBuffer.isView(item) && (isBlob(item) || isResponse(item))
}

/** The encoding that a `Content-Type` names. */
export function charsetIn(contentType: unknown): string | undefined {
  return /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(String(contentType))?.[1]
}

function contentTypeOf(source: object): unknown {
  if (isBlob(source)) return (source as Blob).type
  if (isResponse(source)) return (source as Response).headers?.get('content-type')
  return isHttpMessage(source) ? source.headers['content-type'] : undefined
}

/** The name, the size and the encoding of a source that is not a path, as far as it tells them. */
export function describeSource(source: Exclude<Source, string>): { name?: string; size?: number; charset?: string } {
  if (source instanceof URL) return { name: nameOfUrl(source) }
  const charset = charsetIn(contentTypeOf(source))
  if (isBlob(source)) return { name: source.name, size: source.size, charset }
  return { size: isBytes(source) ? source.byteLength : undefined, charset }
}

/** Refuses what is no source, before any work is done. */
export function checkSource(source: unknown): void {
  if (pathOf(source) !== undefined) return
  if (source instanceof URL) {
    if (/^https?:$/.test(source.protocol)) return
    throw new UsageError(`A URL must start with http:, https: or file:, and not ${source.protocol}`)
  }
  const object = typeof source === 'object' && source !== null ? source : {}
  if (
    ![Symbol.asyncIterator, Symbol.iterator, 'getReader'].some((key) => key in object) &&
    ![isBytes, isBlob, isResponse].some((is) => is(object))
  )
    throw new UsageError('A source is a path, bytes, a Blob, a Response, a stream or an iterable of chunks')
  if (isResponse(object) && object.bodyUsed) throw new UsageError('The body of the Response has been read already')
  // A stream that fails before it is read would otherwise end the process; reading it raises the error.
  if (isNodeStream(object)) object.on('error', () => undefined)
}

/**
 * The sources that an argument stands for, where an array may also be the chunks of one document. It is a list if it has
 * something that is no chunk, or starts with a string and has no markup.
 */
export function sourcesOrChunks(source: Source | readonly Source[]): Source[] {
  const items: unknown[] = Array.isArray(source) ? source : []
  const isChunk = (item: unknown): boolean => typeof item === 'string' || item instanceof Uint8Array
  const hasMarkup = items.some((item) => typeof item === 'string' && item.includes('<'))
  const startsWithName = typeof items[0] === 'string' && items[0].trim() !== '' && !hasMarkup
  const isList = startsWithName || items.some((item) => !isChunk(item) && typeof item === 'object' && item !== null)
  const sources = (isList ? items : [source]) as Source[]
  sources.forEach(checkSource)
  return sources
}

const isNodeStream = (source: object): source is Readable => 'pipe' in source && 'destroy' in source && 'on' in source
const isHttpMessage = (source: object): source is IncomingMessage => isNodeStream(source) && 'httpVersion' in source
const isRequest = (source: object): source is Readable => isHttpMessage(source) && !!source.method
/** The readers that are in use. Only its reader can cancel a web stream that is waiting for data. */
const readers = new WeakMap<object, ReadableStreamDefaultReader<unknown>>()

/** Frees a source that will not be read, or not to its end. */
export function discard(source: Source): void {
  if (typeof source !== 'object') return
  // Destroying a request would close its socket, and the server could not answer.
  if (isRequest(source)) {
    source.removeAllListeners('readable').resume()
    return
  }
  if (isNodeStream(source)) {
    source.destroy()
    return
  }
  const stream = isResponse(source) ? source.body : 'getReader' in source ? source : null
  const holder = readers.get(source) ?? (stream as ReadableStream | null)
  void holder?.cancel?.().catch(() => undefined)
}

async function* fromWeb(source: object, stream: WebReadable): AsyncGenerator<Chunk> {
  const reader = stream.getReader() as ReadableStreamDefaultReader<Chunk | ArrayBuffer>
  readers.set(source, reader)
  try {
    // A file handle's stream gives an ArrayBuffer.
    for (let next; !(next = await reader.read()).done;)
      yield types.isAnyArrayBuffer(next.value) ? new Uint8Array(next.value) : next.value
  } catch (error) {
    // This is how `fetch` tells of a broken connection.
    throw (error as Error)?.name === 'TypeError' && (error as Error).message === 'terminated'
      ? Object.assign(brokenConnection(), { cause: error })
      : error
  } finally {
    reader.releaseLock()
  }
}

async function* fromHttpResponse(response: IncomingMessage): AsyncGenerator<Chunk> {
  const { statusCode } = response
  if (statusCode && statusCode >= 300) throw errorStatus(statusCode)
  try {
    yield* response as AsyncIterable<Chunk>
  } catch (error) {
    throw (error as NodeJS.ErrnoException)?.code === 'ECONNRESET'
      ? Object.assign(brokenConnection(), { cause: error })
      : error
  }
}

async function* rawChunks(source: Source, observer: ReadObserver): AsyncGenerator<Chunk> {
  const path = pathOf(source)
  if (source instanceof URL && path === undefined) return yield* download(source, observer)
  if (typeof source === 'string' || source instanceof URL) return yield* readFile(path as string)
  if (isBytes(source)) return yield* fromMemory(source instanceof Uint8Array ? source : new Uint8Array(source))
  if (isRequest(source)) return yield* source.iterator({ destroyOnReturn: false }) as AsyncIterable<Chunk>
  if (isHttpMessage(source)) return yield* fromHttpResponse(source)
  if (isBlob(source)) return yield* fromWeb(source, source.stream())
  if (!isResponse(source))
    return yield* 'getReader' in source ? fromWeb(source, source) : (source as AsyncIterable<Chunk>)
  if (source.ok === false) throw errorStatus(source.status)
  if (source.body)
    yield* 'getReader' in source.body ? fromWeb(source, source.body) : (source.body as AsyncIterable<Chunk>)
}

/** How reading a source is watched. */
export interface ReadObserver extends DownloadOptions {
  /** Called with the size of each chunk, before decompression. */
  onRead?: (bytes: number) => void
}

/** The chunks of a source, as they are, or else its documents. A chunk lasts only until the next one is asked for. */
export async function* openSource(source: Source, observer: ReadObserver = {}): AsyncGenerator<Chunk> {
  const { signal, onRead } = observer
  const chunks = rawChunks(source, observer)
  try {
    signal?.throwIfAborted()
    for (let next; !(next = await abortable(chunks.next(), signal)).done;) {
      yield next.value
      if (!isDocument(next.value)) onRead?.(Buffer.byteLength(next.value))
    }
  } finally {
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
): Promise<{ sample: Chunk[]; rest: AsyncGenerator<Chunk>; isWhole: boolean; failure?: { error: unknown } }> {
  let isWhole = false
  const sample: Chunk[] = []
  let failure: { error: unknown } | undefined
  try {
    for (let length = 0; length <= size;) {
      const next = await chunks.next()
      if ((isWhole = next.done === true)) break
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
  return { sample, rest: rest(), isWhole, failure }
}
