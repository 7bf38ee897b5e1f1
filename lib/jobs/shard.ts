import { renameSync } from 'node:fs'
import { resolve } from 'node:path'
import { UsageError, XmlError } from '../core/errors.js'
import { Reporter } from '../core/reporter.js'
import { JsonLog } from '../io/files.js'
import { pathOf } from '../io/input.js'
import { partialPath, removeTemporary, trackTemporary } from '../io/temporary.js'
import { Assembly } from './assembly.js'
import type { Settings, Shard } from './convert-options.js'
import type { ConvertSummary } from './convert.js'
import { Converter } from './converter.js'
import { Cutter, examine, type Cuttable } from './cutting.js'
import { convertRange, portable, type Range, type RangeOutcome } from './range.js'
import type { Refiner } from './refiner.js'
import { Run } from './run.js'
import { fingerprint, readEvents, SHARD_FORMAT, shardFilePath, type Manifest } from './shard-file.js'
import { Stitcher } from './stitcher.js'

const ignore = (): void => undefined

/** Converts one shard of a file. */
class ShardJob {
  constructor(
    private readonly run: Run,
    private readonly output: string,
    private readonly file: Cuttable,
    private readonly shard: Shard,
    private readonly refiner: Refiner,
  ) {}

  async convert(): Promise<ConvertSummary> {
    const { index, count } = this.shard
    const head = await this.skim(0)
    const cutter = new Cutter(this.file, head)
    const start = index === 1 ? 0 : await cutter.cut(index - 1, count)
    const guess = { start, context: index === 1 ? '' : head.endContext, stop: await cutter.cut(index, count) }
    try {
      return await this.write(guess)
    } catch (error) {
      if (index === 1 || !(error instanceof XmlError) || error.code === 'TOO_MANY_PROBLEMS') throw error
      // The error may come of a wrong guess. Only reading from the top can tell, and can give its true line.
      const before = new Stitcher(new Run([], { onProblem: ignore }))
      before.pass(await this.skim(start))
      if (before.meets(guess)) throw before.explain(error)
      return await this.write({ start: before.offset, context: before.context, stop: guess.stop }).catch(
        (again: unknown) => {
          throw before.explain(again)
        },
      )
    }
  }

  /** Reads from the top of the file up to an offset, for what is in force there. */
  private skim(stop: number): Promise<RangeOutcome> {
    return convertRange(
      { start: 0, context: '', stop },
      { ...this.file, refiner: this.refiner, onBlock: ignore, onEvent: ignore },
    )
  }

  private async write(range: Range): Promise<ConvertSummary> {
    const { run, file, refiner, output } = this
    const { path, settings } = file
    // The header's problems are the merge's to report.
    const silent = new Reporter({ onProblem: ignore })
    const assembly = new Assembly(output, settings, new Converter(settings, refiner, silent).cells, silent, [path])
    const partial = partialPath(shardFilePath(output))
    let log: JsonLog | undefined
    let outcome: RangeOutcome | undefined
    const fill = async (): Promise<void> => {
      const events = (log = new JsonLog(partial))
      if (range.start > 0 && range.start >= range.stop) return
      outcome = await convertRange(range, {
        ...file,
        refiner,
        onBlock: (block, names) => assembly.add(block, names),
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
      const { columns, outlet } = assembly
      const manifest: Manifest = {
        shardFormat: SHARD_FORMAT,
        ...shard,
        stop: range.stop,
        input,
        settings: portable(settings),
        outcome,
        columns,
        sizes: outlet.sizes,
      }
      log?.add(manifest)
      log?.flush()
      const stitcher = new Stitcher(run)
      for await (const event of readEvents(partial)) stitcher.report(event)
      if (outcome) stitcher.pass(outcome)
      run.bytesRead = shard.end - shard.start
      const sidecar = { publish: () => renameSync(partial, shardFilePath(output)) }
      return run.publish([outlet, sidecar], {
        ...(columns && { columns }),
        files: [output, shardFilePath(output)],
        shard,
      })
    }
    trackTemporary(partial)
    try {
      return await assembly.complete(fill, publish)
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
  refiner: Refiner,
): Promise<ConvertSummary> {
  const [source] = run.sources
  run.reporter.file = pathOf(source)
  const file = await examine(source, settings)
  if (typeof file === 'string') throw new UsageError(`shard cannot cut this job: ${file}`)
  run.select = file.settings.select
  const shard = settings.shard as Shard
  run.totalBytes = Math.round(file.size / shard.count)
  return new ShardJob(run, output, file, shard, refiner).convert()
}
