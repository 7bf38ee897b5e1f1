import { UsageError } from '../core/errors.js'
import { checkOptions, LOAD_OPTIONS } from '../core/options.js'
import type { Source } from '../io/input.js'
import { targetText } from './destinations/open-destination.js'
import { fillTarget } from './job/fill-target.js'
import type { LoadSummary } from './job/load-summary.js'
import type { LoadOptions } from './options.js'

/**
 * Loads whole documents into typed, linked tables: one for the root and one for each element that repeats. The target is a
 * SQLite file, a `postgres://` URL, or a folder of CSV or Parquet files. It changes only if the whole run succeeds.
 *
 * @example
 * const { tables } = await loadTables('orders.xml.gz', 'orders.sqlite')
 */
export async function loadTables(
  source: Source | readonly Source[],
  target: string | URL,
  options: LoadOptions = {},
): Promise<LoadSummary> {
  checkOptions('loadTables', options, LOAD_OPTIONS)
  if (options.replace && (options.append || options.shard))
    throw new UsageError('replace cannot be combined with append or shard')
  return fillTarget(source, targetText(target, 'loadTables'), options, options.append ? 'append' : 'load')
}
