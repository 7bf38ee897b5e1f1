// The file beside a shard's output: JSON Lines, with the shard's problems and then its manifest.
import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { createInterface } from 'node:readline'
import { XmlError } from '../../core/errors.js'
import { readFile } from '../../io/read-file.js'
import type { Settings, ShardSummary } from '../pipeline/convert-options.js'
import type { RangeEvent, RangeOutcome } from './range.js'

/** The version of the manifest's format. */
export const SHARD_FORMAT = 1

/** All that `mergeShards` needs to check a shard, use it, or do it again. */
export interface Manifest extends ShardSummary {
  shardFormat: typeof SHARD_FORMAT
  /** Where the next shard guessed that it starts. */
  stop: number
  /** `name` is the path as it was given. */
  input: { name: string; path: string; size: number; fingerprint: string }
  settings: Settings & { select: string }
  /** Absent if no record starts in the shard's range. */
  outcome?: RangeOutcome
  columns?: readonly string[]
  /** The sizes of the parts of the output, before compression. */
  sizes: { header: number; rows: number }
}

/** The path of the file beside a shard's output. */
export const shardFilePath = (output: string): string => `${output}.shard.jsonl`

/** Tells apart inputs of the same size, by their first bytes. */
export async function fingerprint(path: string): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of readFile(path, 0, 0)) return hash.update(chunk).digest('hex')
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
    if (entry.shardFormat === SHARD_FORMAT) return entry
    throw new XmlError('BAD_SHARDS', `${path} was written by a newer version of xml-sluice`)
  }
  throw new XmlError('BAD_SHARDS', `${path} is incomplete`)
}
