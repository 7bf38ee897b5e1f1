import { closeSync, openSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { UsageError, XmlError } from '../../core/errors.js'
import { DocumentFinder } from '../../io/document-finder.js'
import { pathOf } from '../../io/input.js'
import { withSelect, type ConvertSummary, type Settings, type Shard } from '../pipeline/convert-options.js'
import { detectRecords } from '../pipeline/detect-select.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { Run } from '../pipeline/run.js'
import { sampleFiles } from '../pipeline/sample-documents.js'
import { convertDocumentShard } from './document-shard.js'
import { RangeMerger } from './range-merger.js'
import { convertRange, portable, type Range } from './range.js'
import { fingerprint, RANGE_SHARD_FORMAT, sampleFingerprint } from './shard-file.js'
import { writeShard } from './shard-writer.js'
import { prepareSplit, scanFromStart, SplitPointFinder, whyNotInParts, type SplittableFile } from './split-points.js'

/** Converts one byte range of a file. */
class ShardJob {
  constructor(
    private readonly run: Run,
    private readonly output: string,
    private readonly file: SplittableFile,
    private readonly transforms: ElementTransforms,
  ) {}

  async convert({ index, count }: Shard): Promise<ConvertSummary> {
    const { file, transforms } = this
    const head = await scanFromStart(file, transforms, 0)
    const splitPoints = new SplitPointFinder(file, head)
    const start = index === 1 ? 0 : await splitPoints.cut(index - 1, count)
    const guess = { start, context: index === 1 ? '' : head.endContext, stop: await splitPoints.cut(index, count) }
    try {
      return await this.write(guess)
    } catch (error) {
      if (index === 1 || !(error instanceof XmlError) || error.code === 'TOO_MANY_PROBLEMS') throw error
      // The error may come from a wrong split point. Only reading from the top can tell, and can give its true line.
      const before = new RangeMerger(new Run([], { onProblem: () => undefined }))
      before.pass(await scanFromStart(file, transforms, start))
      if (before.meets(guess)) throw before.explain(error)
      return await this.write({ start: before.offset, context: before.context, stop: guess.stop }).catch(
        (again: unknown) => {
          throw before.explain(again)
        },
      )
    }
  }

  private write(range: Range): Promise<ConvertSummary> {
    const { run, file, transforms } = this
    const { descriptor, name, size, settings } = file
    const { start, context: startContext, stop } = range
    return writeShard(run, this.output, settings, transforms, async (outputWriter, onEvent) => {
      const outcome =
        start > 0 && start >= stop
          ? undefined
          : await convertRange(range, {
              ...file,
              transforms,
              onBlock: (block, names) => outputWriter.add(block, names),
              onEvent,
              onRead: (offset) => run.advance(Math.min(offset, stop) - start - run.bytesRead),
            })
      const input = {
        name,
        path: resolve(name),
        size,
        fingerprint: await fingerprint(descriptor),
        sampled: sampleFingerprint(descriptor),
      }
      return {
        shardFormat: RANGE_SHARD_FORMAT,
        start,
        startContext,
        stop,
        input,
        settings: portable(settings),
        outcome,
      }
    })
  }
}

const cannotCut = (reason: string): UsageError => new UsageError(`shard cannot cut this job: ${reason}`)

async function holdsManyDocuments({ files }: Run): Promise<boolean> {
  if (files.length !== 1 || files[0].innerPath !== undefined) return true
  if (files[0].path === undefined) return false
  for await (const document of new DocumentFinder(files).documents()) return 'bytes' in document || document.isOneOfMany
  return true
}

/** Converts the part of the input that `settings.shard` names, and writes beside the output what the merge needs. */
export async function convertShard(
  run: Run,
  output: string,
  settings: Settings,
  transforms: ElementTransforms,
): Promise<ConvertSummary> {
  if (await holdsManyDocuments(run)) return convertDocumentShard(run, output, settings, transforms)
  const [{ name, path, source }] = run.files
  run.reporter.file = name
  if (pathOf(source) !== undefined) statSync(name as string)
  const obstacle = whyNotInParts(settings) ?? (path === undefined ? 'the input is not a regular file' : undefined)
  if (obstacle) throw cannotCut(obstacle)
  const descriptor = openSync(path as string, 'r')
  return convertFileShard(run, output, settings, transforms, descriptor).finally(() => closeSync(descriptor))
}

async function convertFileShard(
  run: Run,
  output: string,
  settings: Settings,
  transforms: ElementTransforms,
  descriptor: number,
): Promise<ConvertSummary> {
  const prepared = await prepareSplit(descriptor, run.files[0].name as string, settings)
  if (typeof prepared === 'string') throw cannotCut(prepared)
  if ((run.select = settings.select) === undefined)
    run.adopt(await detectRecords((await sampleFiles(run)) ?? [], settings))
  const file = { ...prepared, settings: { ...settings, select: run.select as string } }
  if (settings.select === undefined)
    await scanFromStart({ ...file, settings: withSelect(settings, run.select) }, transforms, 0)
  const shard = settings.shard as Shard
  run.totalBytes = Math.round(file.size / shard.count)
  return new ShardJob(run, output, file, transforms).convert(shard)
}
