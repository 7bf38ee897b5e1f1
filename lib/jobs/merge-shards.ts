import { closeSync, openSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import { UsageError, XmlError } from '../core/errors.js'
import { checkOptions, RUN_OPTIONS } from '../core/options.js'
import { RowEnds } from '../formats/csv/csv-reshape.js'
import { DocumentFinder } from '../io/document-finder.js'
import { onlyDocument } from '../io/documents.js'
import { listFiles } from '../io/file-list.js'
import { statOf } from '../io/files.js'
import type { Destination } from '../io/output.js'
import { reportUnmatched } from '../records/unmatched-paths.js'
import { Byte } from '../text/ascii.js'
import { RangeMerger } from './parallel/range-merger.js'
import {
  DOCUMENT_SHARD_FORMAT,
  fingerprint,
  readEvents,
  readManifest,
  sampleFingerprint,
  shardFilePath,
  type Manifest,
} from './parallel/shard-file.js'
import type { SplittableFile } from './parallel/split-points.js'
import type { ConvertSummary } from './pipeline/convert-options.js'
import { Converter } from './pipeline/converter.js'
import { ElementTransforms } from './pipeline/element-transforms.js'
import { OutputWriter } from './pipeline/output-writer.js'
import { Run, type RunOptions, type SummaryOptions } from './pipeline/run.js'

/** The options of `mergeShards`. Everything that shapes the output comes from the shards. */
export interface MergeOptions extends Omit<RunOptions, 'onError'>, SummaryOptions {
  /** Where CSV rows wait until the header is complete. */
  tempDir?: string
}

/** What a merge did. */
export interface MergeSummary extends ConvertSummary {
  /** The shards whose start proved wrong, and which were converted again from the input. */
  redone: number[]
}

type Part = Manifest & { output: string }

async function readParts(outputs: readonly string[]): Promise<Part[]> {
  const parts: Part[] = []
  // A pattern such as `part-*` also catches the files beside the outputs.
  for (const output of new Set(outputs.map((path) => path.replace(/\.shard\.jsonl$/, '')))) {
    parts.push({ ...(await readManifest(shardFilePath(output))), output })
  }
  parts.sort((left, right) => left.index - right.index)
  const [first] = parts
  const identity = ({ count, input, settings }: Part): unknown => [count, input.size, input.fingerprint, settings]
  const sampled = parts.find(({ input }) => input.sampled)?.input.sampled
  const mismatched = parts.find(
    (part) => !isDeepStrictEqual(identity(part), identity(first)) || (part.input.sampled ?? sampled) !== sampled,
  )
  if (mismatched)
    throw new XmlError('BAD_SHARDS', `${mismatched.output} and ${first.output} differ in their input, count or options`)
  for (let index = 1; index <= Math.max(first.count, parts.length); index++) {
    const found = parts[index - 1]?.index ?? Infinity
    if (found !== index)
      throw new XmlError(
        'BAD_SHARDS',
        `Shard ${Math.min(found, index)} of ${first.count} is ${found < index ? 'given twice' : 'missing'}`,
      )
  }
  return parts
}

/** Copies a shard's rows, without its header and footer. */
async function copyRows(
  { output, sizes, columns }: Part,
  outputWriter: OutputWriter,
  footerSize: number,
  signal?: AbortSignal,
): Promise<void> {
  const rowEnds = new RowEnds(Byte.Lf, true)
  const names = columns && [...columns]
  const add = (bytes: Buffer): Promise<void> => outputWriter.add({ bytes, width: names?.length ?? 0 }, names)
  let held: Buffer[] = []
  let offset = -sizes.header
  for await (const chunk of onlyDocument(
    new DocumentFinder(listFiles([output]), { signal }).documents(),
  ) as AsyncIterable<Buffer>) {
    const rows = chunk.subarray(Math.max(-offset, 0), Math.max(sizes.rows - offset, 0))
    offset += chunk.length
    const end = outputWriter.needsWholeRows ? ([...rowEnds.in(rows)].at(-1) ?? 0) : rows.length
    if (end > 0) await add(held.length > 0 ? Buffer.concat([...held, rows.subarray(0, end)]) : rows.subarray(0, end))
    if (end > 0) held = []
    if (end < rows.length) held.push(Buffer.from(rows.subarray(end)))
  }
  if (offset !== sizes.rows + footerSize || held.length > 0)
    throw new XmlError('BAD_SHARDS', `${output} is not the file that its shard wrote`)
}

/** Works on a shard's input, if that is here and unchanged. */
async function withInput(
  { input, index, settings }: Part,
  work: (file: SplittableFile) => Promise<unknown>,
): Promise<void> {
  const reason = `Shard ${index} started in the wrong place, and ${input.path} is not here to redo it`
  const absence = new XmlError('BAD_SHARDS', reason, { hint: 'Merge on a machine that has the input at that path.' })
  if (statOf(input.path)?.size !== input.size) throw absence
  const descriptor = openSync(input.path, 'r')
  try {
    if ((await fingerprint(descriptor)) !== input.fingerprint) throw absence
    if (input.sampled !== undefined && input.sampled !== sampleFingerprint(descriptor)) throw absence
    await work({ ...input, descriptor, settings })
  } finally {
    closeSync(descriptor)
  }
}

/**
 * Joins the outputs of all the shards of a job into the bytes that a single run gives. A shard that does not start where
 * the one before it ended is converted again from the input; without the input, the merge is refused.
 */
export async function mergeShards(
  shards: readonly string[],
  destination: Destination,
  options: MergeOptions = {},
): Promise<MergeSummary> {
  const watching = RUN_OPTIONS.filter((name) => name !== 'onError')
  checkOptions('mergeShards', options, watching, 'summary', 'tempDir')
  if (!Array.isArray(shards) || shards.length === 0 || shards.some((path) => typeof path !== 'string')) {
    throw new UsageError("mergeShards takes the paths of the shards' outputs")
  }
  const parts = await readParts(shards)
  const { input } = parts[0]
  const settings = { ...parts[0].settings, signal: options.signal, tempDir: options.tempDir }
  const inputs = [input.path, ...parts.flatMap(({ output }) => [output, shardFilePath(output)])]

  const transforms = new ElementTransforms(settings)
  const run = new Run(inputs, { ...options, exclude: settings.exclude }, destination, settings.format)
  try {
    const { cells, writer } = new Converter(settings, transforms, run.reporter)
    const outputWriter = new OutputWriter(destination, settings, cells, run)
    const merger = new RangeMerger(run)
    const redone: number[] = []
    run.select = settings.select
    run.isDetected = parts[0].isDetected === true
    run.totalBytes = input.size
    const fill = async (): Promise<void> => {
      const isOfDocuments = parts[0].shardFormat === DOCUMENT_SHARD_FORMAT
      if (!isOfDocuments) run.reporter.file = input.name
      for (const part of parts) {
        if (part.outcome && merger.meets({ ...part, context: part.startContext })) {
          for await (const event of readEvents(shardFilePath(part.output))) merger.report(event)
          await copyRows(part, outputWriter, Buffer.byteLength(writer?.footer ?? ''), options.signal)
          merger.pass(part.outcome)
        } else if (merger.offset < part.stop) {
          if (redone.push(part.index) === 1) await transforms.open()
          await withInput({ ...part, settings }, (file) =>
            merger.convertUpTo(part.stop, file, transforms, outputWriter),
          )
        }
      }
      run.reporter.file = undefined
      if (isOfDocuments) run.endReading(settings)
      run.refuseDoubtfulDetection()
      if (run.records > 0) reportUnmatched(merger.unmatchedPaths, run.reporter)
    }
    return await outputWriter.complete(fill, () => {
      const { columns, outputFiles } = outputWriter
      cells?.checkSheetSize(run.records)
      return run.publish([outputFiles], { ...(columns && { columns }), files: outputFiles.files, redone })
    })
  } catch (error) {
    throw run.fail(error instanceof XmlError && error.code === 'BAD_SHARDS' ? error : run.explain(error))
  } finally {
    transforms.close()
    run.close()
  }
}
