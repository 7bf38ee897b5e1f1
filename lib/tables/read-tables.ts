import { checkOptions, LOAD_OPTIONS } from '../core/options.js'
import type { Source } from '../io/input.js'
import { listSources, Run } from '../jobs/pipeline/run.js'
import { ObjectDestination, type TableRowsBatch } from './destinations/object-destination.js'
import type { LoadSummary } from './job/load-summary.js'
import { TableJob } from './job/table-job.js'
import type { LoadOptions } from './options.js'

/** Ends a producer whose items are no longer wanted. */
class ConsumerLeft extends Error {}

/** The items that `produce` hands over. It waits in `give` until the next item is asked for, and fails there if none will be. */
export async function* handOver<Item>(
  produce: (give: (item: Item) => Promise<void>) => Promise<void>,
): AsyncGenerator<Item, void, undefined> {
  type Offer = { item: Item; resume(): void; stop(error: Error): void }
  let next!: { resolve(offer: Offer | undefined): void; reject(error: unknown): void }
  const expect = (): Promise<Offer | undefined> => new Promise((resolve, reject) => (next = { resolve, reject }))
  let expected = expect()
  const production = produce((item) => new Promise((resume, stop) => next.resolve({ item, resume, stop }))).then(
    () => next.resolve(undefined),
    (error: unknown) => next.reject(error),
  )
  let offer: Offer | undefined
  try {
    while ((offer = await expected)) {
      yield offer.item
      expected = expect()
      offer.resume()
    }
  } finally {
    offer?.stop(new ConsumerLeft())
    await production
  }
}

const TARGET_OPTIONS = ['format', 'append', 'replace', 'lockTimeout', 'dbSchema'] as const

/** The options of `readTables`: those of `loadTables`, but for the ones about a target. */
export interface ReadTablesOptions extends Omit<LoadOptions, (typeof TARGET_OPTIONS)[number]> {
  /** Called after the last rows, with what `loadTables` would return. */
  onSummary?: (summary: LoadSummary) => void
}

/**
 * The linked, typed rows that `loadTables` would write, in batches. A row comes before the rows inside it, unless its element
 * is still open when they are given, as the root of a large document is. Leaving the loop early closes the source.
 *
 * @example
 * for await (const { table, rows } of readTables('orders.xml')) await database.insert(table.name, rows)
 */
export function readTables(
  source: Source | readonly Source[],
  options: ReadTablesOptions = {},
): AsyncGenerator<TableRowsBatch, void, undefined> {
  const allowed = LOAD_OPTIONS.filter((name) => !(TARGET_OPTIONS as readonly string[]).includes(name))
  checkOptions('readTables', options, allowed, 'onSummary')
  const sources = listSources(source)
  return handOver(async (give) => {
    const run = new Run(sources, options)
    try {
      const summary = await new TableJob(run, new ObjectDestination(give), options, 'load').complete()
      options.onSummary?.(summary)
    } catch (error) {
      throw run.explain(error)
    } finally {
      run.close()
    }
  })
}
