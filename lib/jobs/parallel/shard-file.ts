// The file beside a shard's output: JSON Lines, with the shard's problems and then its manifest.
import { createReadStream, fstatSync, readSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { XmlError } from '../../core/errors.js'
import { readFile } from '../../io/read-file.js'
import type { Settings, ShardSummary } from '../pipeline/convert-options.js'
import type { RangeEvent, RangeOutcome } from './range.js'
import dependencies from '../../text/dependencies.cjs'

/** The version of the manifest's format for a range of bytes. */
export const RANGE_SHARD_FORMAT = 1
/** The version for a run of whole documents. Its `start`, `end` and `stop` count files or members. */
export const DOCUMENT_SHARD_FORMAT = 2
const SAMPLE_COUNT = 256
const SAMPLE_LENGTH = 4096

/** All that `mergeShards` needs to check a shard, use it, or do it again. */
export interface Manifest extends ShardSummary {
  shardFormat: typeof RANGE_SHARD_FORMAT | typeof DOCUMENT_SHARD_FORMAT
  /** Where the next shard guessed that it starts. */
  stop: number
  /** `name` is the path as it was given. A shard of the first release lacks `sampled`. */
  input: { name: string; path: string; size: number; fingerprint: string; sampled?: string }
  settings: Settings & { select: string }
  /** Present if `select` was detected. */
  isDetected?: true
  /** Absent if no record starts in the shard's range. */
  outcome?: RangeOutcome
  columns?: readonly string[]
  /** The sizes of the parts of the output, before compression. */
  sizes: { header: number; rows: number }
}

/** The path of the file beside a shard's output. */
export const shardFilePath = (output: string): string => `${output}.shard.jsonl`

/** Tells apart inputs of the same size, by their first bytes. */
export async function fingerprint(descriptor: number): Promise<string> {
  const hash = dependencies.crypto().createHash('sha256')
  for await (const chunk of readFile(descriptor, 0, 0)) return hash.update(chunk).digest('hex')
  return hash.digest('hex')
}

/** The same by samples from all over the file, which take in the whole of one up to a mebibyte. */
export function sampleFingerprint(descriptor: number): string {
  const hash = dependencies.crypto().createHash('sha256')
  const sample = Buffer.alloc(SAMPLE_LENGTH)

  const last = Math.max(fstatSync(descriptor).size - SAMPLE_LENGTH, 0)
  const stride = Math.max(Math.ceil(last / SAMPLE_COUNT), SAMPLE_LENGTH)
  for (let offset = 0; offset < last + stride; offset += stride)
    hash.update(sample.subarray(0, readSync(descriptor, sample, 0, SAMPLE_LENGTH, Math.min(offset, last))))
  return hash.digest('hex')
}

async function* entries(path: string): AsyncGenerator<RangeEvent | Manifest> {
  const input = createReadStream(path)
  try {
    for await (const line of createInterface({ input })) yield JSON.parse(line) as RangeEvent | Manifest
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    if (code !== 'ENOENT' && !(error instanceof SyntaxError)) throw error
    throw new XmlError('BAD_SHARDS', `${path} is ${code ? 'missing: that shard has not finished' : 'damaged'}`)
  } finally {
    input.destroy()
  }
}

/** The problems and rejects in a shard file. */
export async function* readEvents(path: string): AsyncGenerator<RangeEvent> {
  for await (const entry of entries(path)) if (!('shardFormat' in entry)) yield entry
}

/** The manifest in a shard file. */
export async function readManifest(path: string): Promise<Manifest> {
  for await (const entry of entries(path)) {
    if (!('shardFormat' in entry)) continue
    if (entry.shardFormat <= DOCUMENT_SHARD_FORMAT) return entry
    throw new XmlError('BAD_SHARDS', `${path} was written by a newer version of xml-sluice`)
  }
  throw new XmlError('BAD_SHARDS', `${path} is incomplete`)
}
