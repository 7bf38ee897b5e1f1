import { setImmediate as nextTurn } from 'node:timers/promises'
import { ByteBuilder } from '../../core/byte-builder.js'
import { problemAt, XmlError, type Problem } from '../../core/errors.js'
import { fromBytes } from '../../text/byte-strings.js'
import { pluralize, printable, shellWord } from '../../text/printable.js'
import { ByteReader } from '../byte-reader.js'
import { readGzipMember } from './deflate.js'
import { compressionOf, cutOff, damaged, MAGIC_LENGTH, startsLike, type Compression } from './formats.js'
import { decodeStream, type StreamDecoder } from './stream-decoder.js'

/** How data is decompressed. */
export interface DecompressOptions {
  /** The name of the file, for a hint. */
  name?: string
  /** How many other threads may do the work. */
  threads?: number
  /** Called for text after the compressed data. */
  report(problem: Problem): void
}

/** Unpacks one stream at a time. */
interface StreamReader {
  readStream(): AsyncGenerator<Buffer>
  close?(): void | Promise<void>
}

/** The most input that is kept until the first output, in case the system's program has to start again. */
const LARGEST_REPLAY = 16 * 1024 * 1024
const SHOWN_TEXT = 60

async function openReader(kind: Compression, input: ByteReader, wanted: number): Promise<StreamReader> {
  if (kind === 'gzip') return { readStream: () => readGzipMember(input) }
  const threads = wanted > 0 && !(await import('../../core/thread.js')).whyNoThreads() ? wanted : 0
  if (kind === 'bzip2') return new (await import('./bzip2.js')).Bzip2Reader(input, threads)
  const decoder: StreamDecoder =
    threads > 0
      ? new (await import('./threaded-decoder.js')).ThreadedDecoder(kind)
      : (await import('./wasm-decoders.js')).createWasmDecoder(kind)
  return { readStream: () => decodeStream(kind, input, decoder), close: () => decoder.close?.() }
}

/** Passes padding, and tells whether another stream follows. Text is reported; anything else may be a damaged stream. */
async function hasNextStream(kind: Compression, input: ByteReader, { report }: DecompressOptions): Promise<boolean> {
  while ((await input.fill()) && input.buffered[0] === 0) {
    const padding = input.buffered.findIndex((byte) => byte !== 0)
    input.take(padding < 0 ? Infinity : padding)
  }
  await input.fill(MAGIC_LENGTH)
  if (input.buffered.length === 0) return false
  if (compressionOf(input.buffered) === kind) return true
  if (startsLike(kind, input.buffered)) throw cutOff(kind)
  let size = 0
  let start = ''
  for await (const bytes of input.rest()) {
    const text = bytes.toString('latin1')
    if (/[\x01-\x08\x0e-\x19]/.test(text)) throw damaged(kind, 'other data follows it')
    size += bytes.length
    start = (start + text).slice(0, SHOWN_TEXT)
  }
  const message = `Left out ${pluralize(size, 'byte')} of text after the ${kind} data`
  report(problemAt('TRAILING_TEXT', message, { excerpt: printable(fromBytes(start).trim()) }))
  return false
}

async function* bySystemProgram(
  kind: Compression,
  input: AsyncIterable<Buffer>,
  refusal: XmlError,
): AsyncGenerator<Buffer> {
  const { findProgram, outputOf } = await import('../programs.js')
  const [name, ...args] = commandFor(kind)
  const program = findProgram(name)
  if (program === undefined) throw refusal
  const explain = (text: string): XmlError =>
    /end of input|premature|ends/i.test(text) ? cutOff(kind) : damaged(kind, text)
  yield* outputOf([program, ...args], explain, input)
}

const commandFor = (kind: Compression): string[] => [kind, '-dc', ...(kind === 'zstd' ? ['--long=31'] : [])]

/** Unpacks all the streams of compressed data. A chunk lasts only until the next one is asked for. */
export async function* decompressAll(
  kind: Compression,
  source: ByteReader,
  options: DecompressOptions,
): AsyncGenerator<Buffer> {
  let replay: ByteBuilder | undefined = kind === 'gzip' ? undefined : new ByteBuilder()
  async function* recorded(): AsyncGenerator<Buffer> {
    for await (const bytes of source.rest()) {
      if (replay && replay.size > LARGEST_REPLAY) replay = undefined
      replay?.addBytes(bytes)
      yield bytes
    }
  }
  async function* again(start: Buffer): AsyncGenerator<Buffer> {
    yield start
    yield* source.rest()
  }
  const input = new ByteReader(recorded())
  const reader = await openReader(kind, input, options.threads ?? 0)
  try {
    do {
      for await (const bytes of reader.readStream()) {
        replay = undefined
        yield bytes
        // Decoding on this thread would otherwise hold up the event loop.
        if (kind !== 'gzip') await nextTurn()
      }
    } while (await hasNextStream(kind, input, options))
  } catch (error) {
    if (!(error instanceof XmlError) || error.code !== 'UNSUPPORTED_COMPRESSION') throw error
    const hint = `Unpack it through a pipe: ${commandFor(kind).join(' ')} ${shellWord(options.name ?? 'FILE')} | xml-sluice csv`
    const refusal = new XmlError(error.code, error.reason, { hint })
    if (!replay) throw refusal
    yield* bySystemProgram(kind, again(replay.view), refusal)
  } finally {
    await reader.close?.()
  }
}
