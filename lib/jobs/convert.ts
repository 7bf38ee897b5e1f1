import { setImmediate as nextTurn } from 'node:timers/promises'
import { loadParquetLibrary } from '../formats/parquet/parquet-library.js'
import { parquetOf } from '../formats/parquet/record-parquet.js'
import { pathOf, type Source } from '../io/input.js'
import type { Destination } from '../io/output.js'
import { commonUnmatched, reportUnmatched } from '../records/unmatched-paths.js'
import type { ThreadedConversion } from './parallel/threaded-conversion.js'
import { resolveSettings, type ConvertOptions, type ConvertSummary, type Settings } from './pipeline/convert-options.js'
import { Converter } from './pipeline/converter.js'
import { ElementTransforms } from './pipeline/element-transforms.js'
import { OutputWriter } from './pipeline/output-writer.js'
import { DocumentReader, openBatches, type DocumentBatch } from './pipeline/read-source.js'
import { listSources, Run } from './pipeline/run.js'

/** Writes the records that have waited for their types, if there are any. */
async function writeSpooled(
  converter: Converter,
  outputWriter: OutputWriter,
  { format, rowsPerFile }: Settings,
  select = '',
): Promise<void> {
  const { spool } = converter
  if (!spool) return
  spool.recordName = /^(?:[^|]*[/:])?([^\s/:|*[\]]+)$/.exec(select.replace(/\[[^\]]*\]/g, ''))?.[1]
  const pieces = format === 'parquet' ? parquetOf(spool, loadParquetLibrary(), rowsPerFile) : converter.replay(spool)
  for (const piece of pieces) {
    if (piece === undefined) await outputWriter.outputFiles.end()
    else
      await outputWriter.add(
        'width' in piece ? piece : { bytes: Buffer.from(piece.buffer, piece.byteOffset, piece.length), width: 0 },
      )
    // Nothing else here lets the event loop turn, and signals wait for that.
    await nextTurn()
  }
}

async function convertSources(
  run: Run,
  destination: Destination,
  settings: Settings,
  transforms: ElementTransforms,
): Promise<ConvertSummary> {
  const converter = new Converter(settings, transforms, run.reporter, { prefixes: run.prefixes })
  const outputWriter = new OutputWriter(destination, settings, converter.cells, run)
  if (settings.infer) converter.startSpooling(run.spoolOptions)
  const reader = new DocumentReader(run, settings, converter)
  let threads: ThreadedConversion | undefined
  const convertHere = async (batch: DocumentBatch): Promise<void> => {
    for await (const steps of reader.read(batch)) {
      const before = converter.count
      for (const block of converter.blocks(steps)) await outputWriter.add(block)
      run.records += converter.count - before
    }
  }
  const read = async (): Promise<void> => {
    for await (const batch of openBatches(run, settings, converter)) {
      if ((settings.jobs ?? 1) > 1)
        threads ??= new (await import('./parallel/threaded-conversion.js')).ThreadedConversion(
          run,
          settings,
          transforms,
          outputWriter,
          convertHere,
        )
      await (threads ? threads.add(batch) : convertHere(batch))
    }
    const parts = (await threads?.finish()) ?? []
    run.endReading(settings)
    if (!converter.isFull) run.refuseDoubtfulDetection()
    if (run.records > 0) reportUnmatched(commonUnmatched([...parts, converter.unmatchedPaths]), run.reporter)
  }
  const { outputFiles } = outputWriter
  const fill = async (): Promise<void> => {
    await read()
      .finally(() => threads?.close())
      .catch(async (error: unknown) => {
        // A stream gets the records before an error, unless its format needs an end.
        const isWanted = outputFiles.isLive && settings.format !== 'parquet' && !settings.signal?.aborted
        if (isWanted && converter.count > 0)
          await writeSpooled(converter, outputWriter, settings, run.select).catch(() => undefined)
        throw error
      })
    await writeSpooled(converter, outputWriter, settings, run.select)
    converter.cells?.checkSheetSize(Math.min(run.records, settings.rowsPerFile ?? Infinity))
  }
  const publish = (): Promise<ConvertSummary> => {
    const columns =
      settings.format === 'parquet' ? [...(converter.spool?.shape.fields.keys() ?? [])] : outputWriter.columns
    return run.publish([outputFiles], {
      ...(columns && { columns }),
      files: outputFiles.files,
      ...(threads?.oneThreadBecause && { oneThreadBecause: threads.oneThreadBecause }),
    })
  }
  return outputWriter.complete(fill, publish).finally(() => converter.spool?.close())
}

/**
 * Converts one or more sources to CSV, JSON Lines, Parquet or XML, decompressing, decoding and repairing on the way. A file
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
  const run = new Run(sources, settings, destination, settings.format)
  try {
    await transforms.open()
    if (!settings.shard) return await convertSources(run, destination, settings, transforms)
    return await (
      await import('./parallel/shard.js')
    ).convertShard(run, pathOf(destination) as string, settings, transforms)
  } catch (error) {
    throw run.fail(run.explain(error))
  } finally {
    transforms.close()
    run.close()
  }
}
