import { pathOf, type Source } from '../io/input.js'
import type { Destination } from '../io/output.js'
import { commonMisses, reportUnmatched, type Misses } from '../records/misses.js'
import { Assembly } from './assembly.js'
import { settle, type ConvertOptions, type Settings } from './convert-options.js'
import { Converter } from './converter.js'
import { readSource } from './reading.js'
import { Refiner } from './refiner.js'
import { inputPaths, listSources, Run, type Summary } from './run.js'
import type { ShardSummary } from './shard-file.js'

/** What a conversion did. */
export interface ConvertSummary extends Summary {
  /** The columns of CSV output. */
  columns?: readonly string[]
  /** The files that were written. */
  files: string[]
  /** Present if `jobs` was given and an input ran on one thread all the same: the reason. */
  oneThreadBecause?: string
  /** Present for a `shard`: where it started and ended. */
  shard?: ShardSummary
}

async function convertSources(
  run: Run,
  destination: Destination,
  settings: Settings,
  refiner: Refiner,
): Promise<ConvertSummary> {
  const converter = new Converter(settings, refiner, run.reporter)
  const assembly = new Assembly(destination, settings, converter.cells, run.reporter, inputPaths(run.sources))
  const misses: Misses[] = []
  let oneThreadBecause: string | undefined

  const convertWhole = async (source: Source): Promise<void> => {
    for await (const steps of readSource(source, run, settings, converter)) {
      const before = converter.count
      for (const block of converter.blocks(steps)) await assembly.add(block)
      run.records += converter.count - before
    }
  }
  const fill = async (): Promise<void> => {
    for (const source of run.sources) {
      if (converter.isFull) break
      run.reporter.file = pathOf(source)
      const threads = (settings.jobs ?? 1) > 1 ? await import('./threads.js') : undefined
      const outcome = await threads?.convertInThreads(source, { run, settings, refiner, assembly })
      if (typeof outcome === 'object') misses.push(outcome)
      else await convertWhole(source)
      if (typeof outcome === 'string') oneThreadBecause = outcome
    }
    run.reporter.file = undefined
    if (run.records > 0) reportUnmatched(commonMisses([...misses, converter.misses]), run.reporter)
  }
  return assembly.complete(fill, () =>
    run.publish([assembly.outlet], {
      ...(assembly.columns && { columns: assembly.columns }),
      files: assembly.outlet.files,
      ...(oneThreadBecause && { oneThreadBecause }),
    }),
  )
}

/**
 * Converts one or more sources to CSV, JSON Lines or XML, decompressing, decoding and repairing on the way. A file
 * appears only when it is complete. A stream is ended, unless it is standard output.
 *
 * @example
 * const summary = await convert('orders.xml.gz', 'orders.csv', { select: 'order' })
 */
export async function convert(
  source: Source | readonly Source[],
  destination: Destination,
  options: ConvertOptions = {},
): Promise<ConvertSummary> {
  const sources = listSources(source)
  const settings = settle(options, sources, destination)
  const refiner = new Refiner(settings)
  const run = new Run(sources, settings, destination)
  try {
    await refiner.open()
    if (!settings.shard) return await convertSources(run, destination, settings, refiner)
    return await (await import('./shard.js')).convertShard(run, pathOf(destination) as string, settings, refiner)
  } catch (error) {
    throw run.explain(error)
  } finally {
    refiner.close()
    run.close()
  }
}
