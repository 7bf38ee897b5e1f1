import { HINTS } from '../core/codes.js'
import { problemAt, UsageError } from '../core/errors.js'
import { resolveLimits } from '../core/limits.js'
import { checkOptions, INPUT_OPTIONS, RUN_OPTIONS, SELECT_OPTIONS } from '../core/options.js'
import { feed } from '../core/steps.js'
import { onlyDocument, type IncludeOptions } from '../io/documents.js'
import { checkSource, pathOf, peekChunks, type Source } from '../io/input.js'
import { CheckLevel, Kind } from '../parser/index.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'
import { RecordSplitter } from '../splitter/record-splitter.js'
import type { SelectOptions } from '../splitter/splitter-options.js'
import { truncate } from '../text/printable.js'
import { detectRecords, SAMPLE_SIZE } from './pipeline/detect-select.js'
import { OutputFiles } from './pipeline/output-files.js'
import { Run, type RunOptions, type Summary, type SummaryOptions } from './pipeline/run.js'
import { PART_END, PartPlanner } from './part-planner.js'

/** The options of `splitXml`. It needs `rowsPerFile`, `maxBytes` or both. */
export interface SplitOptions
  extends Omit<InputOptions, 'fragments' | 'entities'>, SelectOptions, RunOptions, SummaryOptions, IncludeOptions {
  /** The most records in a part. */
  rowsPerFile?: number
  /** The most bytes in a part, before compression. Only a part with a single record can be larger. */
  maxBytes?: number
  /** Where an archive that comes from a stream waits. Default: the system's temporary folder. */
  tempDir?: string
}

/** What `splitXml` did. */
export interface SplitSummary extends Summary {
  /** The parts. */
  files: string[]
}

const LARGEST_HEADER = 8 * 1024 * 1024
const NO_FRAME = { header: () => Buffer.alloc(0), footer: Buffer.alloc(0) }

function createPlanner(run: Run, options: SplitOptions): PartPlanner {
  const { rowsPerFile = Infinity, maxBytes = Infinity } = options
  const maxHeld = Math.min(LARGEST_HEADER, resolveLimits(options).maxRecordSize)
  return new PartPlanner({ rowsPerFile, maxBytes, maxHeld }, (name) => {
    const message = `What <${truncate(name)}> has before its first record is too large to repeat, and is in one part only`
    if (!run.reporter.counts.HEADER_TOO_LARGE)
      run.reporter.report(problemAt('HEADER_TOO_LARGE', `${message}. ${HINTS.HEADER_TOO_LARGE}`))
  })
}

/** Has a scanner give the planner each record, and the tags of the elements around them. */
function createRewriter(run: Run, options: SplitOptions, planner: PartPlanner): XmlRewriter {
  const parts = recordInputOptions(options)
  const scannerOptions = { ...parts.scanner, checkLevel: CheckLevel.Document, concatenated: false }
  const input = new XmlInput(
    { ...parts, scanner: scannerOptions, transcoder: { ...parts.transcoder, relabels: true } },
    run.reporter,
  )
  const rewriter = new XmlRewriter(input)
  const { tape } = input.scanner
  const takeMarkup = (first: number, last: number): Buffer => {
    planner.addOutside(rewriter.takeUpTo(tape.start(first)))
    return rewriter.takeUpTo(tape.end(last))
  }
  const onTokens = (token: number): void => {
    if (tape.kind(token) === Kind.Open) planner.open(tape.name(token).qualified, takeMarkup(token, token))
    else if (tape.kind(token) === Kind.Close) planner.close(takeMarkup(token, token))
  }
  const wholeDocument = { findsRecords: false, wholeElements: [], onTokens }
  const selecting = {
    ...options,
    select: run.select as string,
    refusesPages: options.select === undefined,
    wholeDocument,
  }
  new RecordSplitter(input.scanner, selecting, ({ token }) => {
    planner.addRecord(takeMarkup(token, tape.close(token)))
    run.records++
  })
  return rewriter
}

async function writePieces({ pieces }: PartPlanner, files: OutputFiles): Promise<void> {
  const waiting: Buffer[] = []
  for (const piece of pieces.splice(0)) {
    if (piece !== PART_END) waiting.push(piece)
    else await files.write(Buffer.concat(waiting.splice(0))).then(() => files.end())
  }
  if (waiting.length > 0) await files.write(Buffer.concat(waiting))
}

/**
 * Cuts one document into numbered parts: `part.xml` gives `part-00001.xml` and so on. Each is a well-formed document, with
 * the prolog, the ancestors of its records, and what they have before their first record. No part appears unless all do.
 *
 * @example
 * const { files } = await splitXml('orders.xml.gz', 'part.xml', { select: 'order', rowsPerFile: 10_000 })
 */
export async function splitXml(
  source: Source,
  destination: string | URL,
  options: SplitOptions,
): Promise<SplitSummary> {
  checkSource(source)
  const reading = INPUT_OPTIONS.filter((name) => name !== 'fragments' && name !== 'entities')
  checkOptions('splitXml', options, reading, SELECT_OPTIONS, RUN_OPTIONS, [
    'rowsPerFile',
    'maxBytes',
    'summary',
    'include',
    'tempDir',
  ])
  if (pathOf(destination) === undefined) throw new UsageError('splitXml needs a path for its parts, such as part.xml')
  if ((options.rowsPerFile ?? options.maxBytes) === undefined)
    throw new UsageError('Say how large a part may be, with --rows-per-file (rowsPerFile) or --max-bytes (maxBytes)')

  const numbered = { ...options, rowsPerFile: options.rowsPerFile ?? Infinity }
  const run = new Run([source], numbered, destination, 'xml')
  const files = new OutputFiles(destination, NO_FRAME, numbered, run.inputs)
  let charset: string | undefined
  const chunks = onlyDocument(
    run.findDocuments('xml').documents(),
    (document) => ({ name: run.reporter.file, charset } = document),
  )
  try {
    await files.open()
    const { sample, rest } = await peekChunks(chunks, options.select === undefined ? SAMPLE_SIZE : 0)
    run.select = options.select
    if (run.select === undefined) run.adopt(await detectRecords([sample], { ...options, charset }))
    const planner = createPlanner(run, options)
    const rewriter = createRewriter(run, options, planner)
    rewriter.input.expectCharset(charset)
    for await (const copied of run.listeners.between(feed(rewriter, rest))) {
      for (const bytes of copied) planner.addOutside(bytes)
      await writePieces(planner, files)
    }
    planner.end()
    await writePieces(planner, files)
    return await run.publish([files], { files: files.files })
  } catch (error) {
    await files.abandon(error)
    throw run.fail(run.explain(error))
  } finally {
    await chunks.return(undefined)
    run.close()
  }
}
