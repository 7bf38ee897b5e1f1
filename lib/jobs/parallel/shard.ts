import { renameSync } from 'node:fs'
import { resolve } from 'node:path'
import { UsageError, XmlError } from '../../core/errors.js'
import { Reporter } from '../../core/reporter.js'
import { JsonLog } from '../../io/files.js'
import { pathOf } from '../../io/input.js'
import { partialPath, removeTemporary, trackTemporary } from '../../io/temporary.js'
import type { ConvertSummary, Settings, Shard } from '../pipeline/convert-options.js'
import { Converter } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { OutputWriter } from '../pipeline/output-writer.js'
import { Run } from '../pipeline/run.js'
import { RangeMerger } from './range-merger.js'
import { convertRange, portable, type Range, type RangeOutcome } from './range.js'
import { fingerprint, readEvents, SHARD_FORMAT, shardFilePath, type Manifest } from './shard-file.js'
import { prepareSplit, SplitPointFinder, type SplittableFile } from './split-points.js'

const ignore = (): void => undefined

/** Converts one shard of a file. */
class ShardJob {
  constructor(
    private readonly run: Run,
    private readonly output: string,
    private readonly file: SplittableFile,
    private readonly shard: Shard,
    private readonly transforms: ElementTransforms,
  ) {}

  async convert(): Promise<ConvertSummary> {
    const { index, count } = this.shard
    const head = await this.scanFromStart(0)
    const splitPoints = new SplitPointFinder(this.file, head)
    const start = index === 1 ? 0 : await splitPoints.cut(index - 1, count)
    const guess = { start, context: index === 1 ? '' : head.endContext, stop: await splitPoints.cut(index, count) }
    try {
      return await this.write(guess)
    } catch (error) {
      if (index === 1 || !(error instanceof XmlError) || error.code === 'TOO_MANY_PROBLEMS') throw error
      // The error may come from a wrong split point. Only reading from the top can tell, and can give its true line.
      const before = new RangeMerger(new Run([], { onProblem: ignore }))
      before.pass(await this.scanFromStart(start))
      if (before.meets(guess)) throw before.explain(error)
      return await this.write({ start: before.offset, context: before.context, stop: guess.stop }).catch(
        (again: unknown) => {
          throw before.explain(again)
        },
      )
    }
  }

  /** Reads from the top of the file up to an offset, for what is in force there. */
  private scanFromStart(stop: number): Promise<RangeOutcome> {
    return convertRange(
      { start: 0, context: '', stop },
      { ...this.file, transforms: this.transforms, onBlock: ignore, onEvent: ignore },
    )
  }

  private async write(range: Range): Promise<ConvertSummary> {
    const { run, file, transforms, output } = this
    const { path, settings } = file
    // The header's problems are the merge's to report.
    const silent = new Reporter({ onProblem: ignore })
    const { inputs, spoolOptions } = run
    const { cells } = new Converter(settings, transforms, silent)
    const outputWriter = new OutputWriter(output, settings, cells, { reporter: silent, inputs, spoolOptions })
    const partial = partialPath(shardFilePath(output))
    let log: JsonLog | undefined
    let outcome: RangeOutcome | undefined
    const fill = async (): Promise<void> => {
      const events = (log = new JsonLog(partial))
      if (range.start > 0 && range.start >= range.stop) return
      outcome = await convertRange(range, {
        ...file,
        transforms,
        onBlock: (block, names) => outputWriter.add(block, names),
        onEvent: (event) => events.add(event),
        onRead: (offset) => run.advance(Math.min(offset, range.stop) - range.start - run.bytesRead),
      })
    }
    const publish = async (): Promise<ConvertSummary> => {
      const shard = {
        ...this.shard,
        start: range.start,
        end: outcome?.end ?? range.start,
        startContext: range.context,
        endContext: outcome?.endContext ?? range.context,
      }
      const input = { name: path, path: resolve(path), size: file.size, fingerprint: await fingerprint(path) }
      const { columns, outputFiles } = outputWriter
      const manifest: Manifest = {
        shardFormat: SHARD_FORMAT,
        ...shard,
        stop: range.stop,
        input,
        settings: portable(settings),
        outcome,
        columns,
        sizes: outputFiles.sizes,
      }
      log?.add(manifest)
      log?.flush()
      const merger = new RangeMerger(run)
      for await (const event of readEvents(partial)) merger.report(event)
      if (outcome) merger.pass(outcome)
      run.bytesRead = shard.end - shard.start
      const sidecar = { publish: () => renameSync(partial, shardFilePath(output)) }
      return run.publish([outputFiles, sidecar], {
        ...(columns && { columns }),
        files: [output, shardFilePath(output)],
        shard,
      })
    }
    trackTemporary(partial)
    try {
      return await outputWriter.complete(fill, publish)
    } finally {
      log?.close()
      removeTemporary(partial)
    }
  }
}

/** Converts the range of a file that `settings.shard` names, and writes beside the output what the merge needs. */
export async function convertShard(
  run: Run,
  output: string,
  settings: Settings,
  transforms: ElementTransforms,
): Promise<ConvertSummary> {
  const [source] = run.sources
  run.reporter.file = pathOf(source)
  const file = await prepareSplit(source, settings, run)
  if (typeof file === 'string') throw new UsageError(`shard cannot cut this job: ${file}`)
  const shard = settings.shard as Shard
  run.totalBytes = Math.round(file.size / shard.count)
  return new ShardJob(run, output, file, shard, transforms).convert()
}
