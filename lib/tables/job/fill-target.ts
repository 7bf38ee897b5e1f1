// Opens a target, runs the job, and frees both.
import { basename } from 'node:path'
import { UsageError } from '../../core/errors.js'
import { recoverFolder } from '../../io/folder-commit.js'
import type { Source } from '../../io/input.js'
import { listSources, Run } from '../../jobs/pipeline/run.js'
import type { TableDestination } from '../destinations/destination.js'
import { FOLDER_MAPPING_FILE } from '../destinations/folder/folder-mapping.js'
import { formatOf, openDestination } from '../destinations/open-destination.js'
import type { JobKind, JobOptions } from '../options.js'
import { explainInShard, takeShard } from './load-shard.js'
import type { LoadSummary } from './load-summary.js'
import { TableJob } from './table-job.js'

/** Fills a database or a folder. */
export async function fillTarget(
  source: Source | readonly Source[],
  target: string,
  options: JobOptions,
  kind: JobKind,
): Promise<LoadSummary> {
  const append = kind !== 'load'
  // The format of a folder shows only once a killed run's commit is complete.
  if (append) await recoverFolder(target, options.signal)
  const format = formatOf(target, { ...options, append, needsFormat: kind === 'sync' })
  if (options.shard && format !== 'parquet-dataset')
    throw new UsageError(`shard needs the format parquet-dataset, not ${format}`)
  const run = new Run(listSources(source), options, format === 'postgres' ? undefined : target)
  let destination: TableDestination | undefined
  try {
    // A folder's own mapping may be the one that is given.
    const inputs = run.inputs.filter((input) => input !== options.mapping || basename(input) !== FOLDER_MAPPING_FILE)
    const shard = options.shard && (await takeShard(run, options.shard, options))
    const opening = { ...options, target, append, inputs, shard, mayShare: kind === 'sync', inputSize: run.totalBytes }
    destination = await openDestination(format, opening)
    return await new TableJob(run, destination, options, kind).complete()
  } catch (error) {
    throw run.fail(run.explain(options.shard ? explainInShard(error) : error))
  } finally {
    await destination?.close()
    run.close()
  }
}
