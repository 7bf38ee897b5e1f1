import { closeSync } from 'node:fs'
import { Reporter } from '../../core/reporter.js'
import { JsonLog } from '../../io/files.js'
import { refuseOverwriting } from '../../io/overwriting.js'
import { PartialFile, syncPath } from '../../io/partial-file.js'
import type { ConvertSummary, Settings, Shard } from '../pipeline/convert-options.js'
import { Converter } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { OutputWriter } from '../pipeline/output-writer.js'
import type { Run } from '../pipeline/run.js'
import { RangeMerger } from './range-merger.js'
import type { RangeEvent } from './range.js'
import { readEvents, shardFilePath, type Manifest } from './shard-file.js'

/** What converting a shard's part of the input says of it. */
export type ShardContent = Omit<Manifest, 'index' | 'count' | 'columns' | 'sizes' | 'end' | 'endContext'>

/** Writes a shard's output, and beside it the file that the merge needs. `convert` makes the rows and the events. */
export async function writeShard(
  run: Run,
  output: string,
  settings: Settings,
  transforms: ElementTransforms,
  convert: (outputWriter: OutputWriter, onEvent: (event: RangeEvent) => void) => Promise<ShardContent>,
): Promise<ConvertSummary> {
  // The header's problems are the merge's to report.
  const silent = new Reporter({ onProblem: () => undefined })
  const { inputs, spoolOptions } = run
  const { cells } = new Converter(settings, transforms, silent)
  const outputWriter = new OutputWriter(output, settings, cells, { reporter: silent, inputs, spoolOptions })
  const sideFile = new PartialFile(shardFilePath(output))
  refuseOverwriting([shardFilePath(output)], inputs)
  closeSync(sideFile.create())
  const log = new JsonLog(sideFile.partial)
  let content: ShardContent
  const fill = async (): Promise<void> => {
    content = await convert(outputWriter, (event) => log.add(event))
  }
  const publish = async (): Promise<ConvertSummary> => {
    const { start, startContext, outcome } = content
    const end = outcome?.end ?? start
    const endContext = outcome?.endContext ?? startContext
    const shard = { ...(settings.shard as Shard), start, end, startContext, endContext }
    const { columns, outputFiles } = outputWriter
    log.add({
      ...content,
      ...shard,
      ...(run.isDetected && { isDetected: true }),
      columns,
      sizes: outputFiles.sizes,
    } satisfies Manifest)
    log.flush()
    await syncPath(sideFile.partial)
    const merger = new RangeMerger(run)
    for await (const event of readEvents(sideFile.partial)) merger.report(event)
    if (outcome) merger.pass(outcome)
    run.bytesRead = outcome?.documents?.bytesRead ?? end - start
    const counts = outcome?.documents && { counts: 'documents' as const }
    return run.publish([outputFiles, sideFile], {
      ...(columns && { columns }),
      files: [output, shardFilePath(output)],
      shard: { ...shard, ...counts },
    })
  }
  try {
    return await outputWriter.complete(fill, publish)
  } finally {
    log.close()
    sideFile.discard()
  }
}
