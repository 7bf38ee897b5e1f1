import { pathOf, type Source } from '../io/input.js'
import type { Destination } from '../io/output.js'
import { commonUnmatched, reportUnmatched, type UnmatchedPaths } from '../records/unmatched-paths.js'
import { resolveSettings, type ConvertOptions, type ConvertSummary, type Settings } from './pipeline/convert-options.js'
import { Converter } from './pipeline/converter.js'
import { ElementTransforms } from './pipeline/element-transforms.js'
import { OutputWriter } from './pipeline/output-writer.js'
import { readSource } from './pipeline/read-source.js'
import { inputPaths, listSources, Run } from './pipeline/run.js'

async function convertSources(
  run: Run,
  destination: Destination,
  settings: Settings,
  transforms: ElementTransforms,
): Promise<ConvertSummary> {
  const converter = new Converter(settings, transforms, run.reporter)
  const outputWriter = new OutputWriter(destination, settings, converter.cells, run.reporter, inputPaths(run.sources))
  const unmatchedPaths: UnmatchedPaths[] = []
  let oneThreadBecause: string | undefined

  const convertWhole = async (source: Source): Promise<void> => {
    for await (const steps of readSource(source, run, settings, converter)) {
      const before = converter.count
      for (const block of converter.blocks(steps)) await outputWriter.add(block)
      run.records += converter.count - before
    }
  }
  const fill = async (): Promise<void> => {
    for (const source of run.sources) {
      if (converter.isFull) break
      run.reporter.file = pathOf(source)
      const threads = (settings.jobs ?? 1) > 1 ? await import('./parallel/threads.js') : undefined
      const outcome = await threads?.convertInThreads(source, { run, settings, transforms, outputWriter })
      if (typeof outcome === 'object') unmatchedPaths.push(outcome)
      else await convertWhole(source)
      if (typeof outcome === 'string') oneThreadBecause = outcome
    }
    run.reporter.file = undefined
    if (run.records > 0) reportUnmatched(commonUnmatched([...unmatchedPaths, converter.unmatchedPaths]), run.reporter)
  }
  return outputWriter.complete(fill, () =>
    run.publish([outputWriter.outputFiles], {
      ...(outputWriter.columns && { columns: outputWriter.columns }),
      files: outputWriter.outputFiles.files,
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
  const settings = resolveSettings(options, sources, destination)
  const transforms = new ElementTransforms(settings)
  const run = new Run(sources, settings, destination)
  try {
    await transforms.open()
    if (!settings.shard) return await convertSources(run, destination, settings, transforms)
    return await (
      await import('./parallel/shard.js')
    ).convertShard(run, pathOf(destination) as string, settings, transforms)
  } catch (error) {
    throw run.explain(error)
  } finally {
    transforms.close()
    run.close()
  }
}
