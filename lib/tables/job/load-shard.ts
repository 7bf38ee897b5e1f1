// One of several runs that load the same documents into one dataset, each its own share.
import { UsageError, withHint, XmlError } from '../../core/errors.js'
import type { DatasetShard } from '../destinations/destination.js'
import { noDocuments } from '../../io/documents.js'
import { readJsonFile } from '../../io/json-file.js'
import type { JobOptions } from '../options.js'
import { MAPPED_OPTIONS, pickOptions } from '../schema/mapping-file.js'
import type { Schema } from '../schema/schema.js'
import dependencies from '../../text/dependencies.cjs'
import { withCommas } from '../../text/printable.js'
import { fingerprintFiles, shareOf } from '../../jobs/parallel/document-share.js'
import type { Shard } from '../../jobs/pipeline/convert-options.js'
import type { Run } from '../../jobs/pipeline/run.js'
import { canBeReadTwice } from '../../jobs/pipeline/sample-documents.js'

/** Each shard numbers its rows in a range of this size. */
const IDS_PER_SHARD = 1e12
/** With these, every id is still a safe integer. */
const MOST_SHARDS = 9000
/** The options that must be the same in every shard. */
const SHARED_OPTIONS = [...MAPPED_OPTIONS, 'types', 'include', 'dedupe']

function checkShard(run: Run, { count }: Shard, options: JobOptions): void {
  if (options.mapping === undefined)
    throw new UsageError('shard needs a mapping. Make one with --dry-run --save-mapping (dryRun, saveMapping)')
  const clash = (['append', 'offset', 'limit'] as const).find((name) => (options[name] ?? false) !== false)
  if (clash) throw new UsageError(`shard cannot be combined with ${clash}`)
  if (options.onDrift === 'extend') throw new UsageError('A shard cannot extend the mapping, which the others use too')
  if (count > MOST_SHARDS) throw new UsageError(`A load can have at most ${withCommas(MOST_SHARDS)} shards`)
  if (!canBeReadTwice(run.files)) throw new UsageError('shard cannot cut this job: an input is not a regular file')
}

function fingerprintLoad(run: Run, options: JobOptions): string {
  const mapping = typeof options.mapping === 'string' ? readJsonFile(options.mapping) : options.mapping
  const shared = SHARED_OPTIONS.map((name) => pickOptions(options, [name]))
  const description = JSON.stringify([fingerprintFiles(run.files), mapping, shared])
  return dependencies.crypto().createHash('sha256').update(description).digest('hex')
}

/** Narrows a run to the documents of its shard, and gives what the dataset has to know of that. */
export async function takeShard(run: Run, shard: Shard, options: JobOptions): Promise<DatasetShard> {
  checkShard(run, shard, options)
  if (run.files.length === 0 && !options.allowEmpty) throw noDocuments([])
  const fingerprint = fingerprintLoad(run, options)
  const { files, range } = await shareOf(run.files, shard, options)
  run.chooseFiles(files, options.include)
  run.share = { range }
  return { index: shard.index, count: shard.count, fingerprint }
}

/** The ids after which a shard numbers the rows of each table. */
export function firstIdsOfShard({ tables }: Schema, { index }: Shard): Map<string, number> {
  return new Map(tables.map(({ name }) => [name, (index - 1) * IDS_PER_SHARD]))
}

/** The usual way past drift is closed to a shard. */
export function explainInShard(error: unknown): unknown {
  const isDrift = error instanceof XmlError && error.code === 'MAPPING_DRIFT'
  const hint = 'Make the mapping from all of the input, with --dry-run --save-mapping (dryRun, saveMapping).'
  return isDrift ? withHint(error, () => hint) : error
}
