import { closeSync, openSync } from 'node:fs'
import { XmlError } from '../../core/errors.js'
import { TaskQueue, ThreadPool, type Scheduled } from '../../core/scheduler.js'
import { whyNoThreads } from '../../core/thread.js'
import type { SmallDocument, StreamedDocument } from '../../io/documents.js'
import { agreesWith } from '../../records/shaping/prefixes.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { withSelect, type Settings } from '../pipeline/convert-options.js'
import type { KnownKeys } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { OutputWriter } from '../pipeline/output-writer.js'
import type { DocumentBatch } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import { ConvertTaskRunner, type ConvertAnswer, type ConvertTask } from './convert-tasks.js'
import { RangeMerger } from './range-merger.js'
import { portable, type Range } from './range.js'
import { prepareSplit, scanFromStart, SplitPointFinder, whyNotInParts, type SplittableFile } from './split-points.js'
import { bytesAt, packDocuments, TASK_MEMORY } from './task-memory.js'

/** The pace is measured over spans of this many milliseconds. */
const SPAN = 50

/** Tells from the pace of a job whether what is left pays for a thread, which has to start and to compile the hot code again. */
export class Pace {
  private readonly began = performance.now()
  private last = { time: this.began, bytes: 0 }
  /** That of the quickest span. The first ones are several times slower, since the hot code is compiled in them. */
  private timePerByte = Infinity

  /** Whether more than so many milliseconds of work are left. Of an unknown total, as much is expected as has been done. */
  hasWorkLeft(milliseconds: number, bytes: number, totalBytes: number | undefined): boolean {
    const { last } = this
    const time = performance.now()
    if (time - last.time >= SPAN && bytes > last.bytes) {
      this.timePerByte = Math.min(this.timePerByte, (time - last.time) / (bytes - last.bytes))
      this.last = { time, bytes }
    }
    const elapsed = last.time - this.began
    const left = totalBytes === undefined ? elapsed : this.timePerByte * (totalBytes - bytes)
    return elapsed > milliseconds / 4 && left > milliseconds
  }
}

/** With less work left than this many milliseconds, threads cost more than they gained. */
const LEAST_WORK = { file: 600, documents: 3000 }
/** A file is cut into parts of this size. A range is one part, or several while they give little output. */
const PART_SIZE = 8 * 1024 * 1024
const MAX_PARTS = 2
const LEAST_RANGES_PER_THREAD = 4
/** About the memory that a problem takes while it waits. */
const EVENT_SIZE = 640

/** How many parts like this range's give about one part's size of output. Each range costs 2 ms to set up. */
function partsPerRange({ start, stop }: Range, answer: ConvertAnswer | undefined): number {
  if (answer === undefined) return 1
  const size = answer.blocks.reduce((sum, { length }) => sum + length, answer.events.length * EVENT_SIZE)
  return Math.max(Math.min(Math.floor((stop - start) / size), MAX_PARTS), 1)
}

/** Converts a job's documents on several threads: large files in ranges, and small documents in batches. */
export class ThreadedConversion {
  /** Why an input ran on one thread, if one did. */
  oneThreadBecause: string | undefined
  private readonly settings: Settings & { select: string }
  private readonly pool: ThreadPool<ConvertTask, ConvertAnswer>
  private readonly pace = new Pace()
  private readonly batches: TaskQueue<SmallDocument[], ConvertTask, ConvertAnswer>
  private readonly batchMerger: RangeMerger
  private readonly unmatched: UnmatchedPaths[] = []
  /** Why the whole job cannot use threads. */
  private readonly obstacle: string | undefined
  /** The file that is being converted in ranges. */
  private descriptor: number | undefined

  /** The run's `select` must be known. */
  constructor(
    private readonly run: Run,
    settings: Settings,
    private readonly transforms: ElementTransforms,
    private readonly outputWriter: OutputWriter,
    private readonly convertHere: (batch: DocumentBatch) => Promise<void>,
  ) {
    const setup = portable((this.settings = withSelect(settings, run.select)))
    const runner = new ConvertTaskRunner(setup, transforms)
    this.pool = new ThreadPool({
      role: 'convert',
      setup,
      threads: (settings.jobs ?? 1) - 1,
      memorySize: TASK_MEMORY,
      runHere: (task) => runner.attempt(task),
      signal: settings.signal,
    })
    this.batches = new TaskQueue(this.pool)
    this.batchMerger = new RangeMerger(run)
    this.obstacle = whyNotInParts(settings) ?? whyNoThreads()
  }

  async add(batch: DocumentBatch): Promise<void> {
    if (Array.isArray(batch) && !this.obstacle) return this.addDocuments(batch)
    await this.writeBatches(this.batches.rest())
    const { path } = batch as StreamedDocument
    if (this.obstacle || path === undefined)
      return this.addUncut(batch, this.obstacle ?? 'the input is not a regular file')
    // Every range is read through one descriptor, in case another file takes the name meanwhile.
    this.descriptor = openSync(path, 'r')
    await this.addFile(batch as StreamedDocument, this.descriptor)
    this.closeFile()
  }

  private addUncut(batch: DocumentBatch, reason: string): Promise<void> {
    this.oneThreadBecause = reason
    return this.convertHere(batch)
  }

  private async addFile(document: StreamedDocument, descriptor: number): Promise<void> {
    const file = await this.prepare(document, descriptor)
    if (typeof file === 'string') return this.addUncut(document, file)
    const { run } = this
    const records = run.records
    const bytesRead = run.bytesRead
    run.reporter.file = file.name
    await this.convertFile(file)
    run.documents.count++
    run.documents.hasMatch ||= run.records > records
    // The file's bytes are counted again when its document ends.
    run.bytesRead = bytesRead
  }

  /** Writes what is under way, and gives the paths that did not match in each part. */
  async finish(): Promise<UnmatchedPaths[]> {
    await this.writeBatches(this.batches.rest())
    return [...this.unmatched, ...(this.batchMerger.hasPassed ? [this.batchMerger.unmatchedPaths] : [])]
  }

  close(): Promise<void> {
    return this.pool.close().finally(() => this.closeFile())
  }

  private closeFile(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor)
    this.descriptor = undefined
  }

  /** What a task starts from. It gets a copy, since its answer is only a guess. */
  private get known(): KnownKeys {
    return { columns: this.outputWriter.columns, prefixes: new Map(this.run.prefixes) }
  }

  /** Whether a task has an answer, with the keys that one thread would have given. */
  private isUsable(answer: ConvertAnswer | undefined): answer is ConvertAnswer {
    return answer !== undefined && agreesWith(this.run.prefixes, answer.outcome.prefixes ?? [])
  }

  /** Starts the threads if that pays, and tells whether one is ready. */
  private hasThreads(leastWork: number, bytesRead: number): boolean {
    if (this.pace.hasWorkLeft(leastWork, bytesRead, this.run.totalBytes)) this.pool.start()
    return this.pool.isReady
  }

  private async addDocuments(documents: SmallDocument[]): Promise<void> {
    const { batches, run } = this
    if (!this.hasThreads(LEAST_WORK.documents, run.bytesRead)) return this.convertHere(documents)
    const { memory } = batches
    batches.add(documents, { ...packDocuments(documents, memory), known: this.known, memory })
    await this.writeBatches(batches.due())
  }

  private async writeBatches(batches: AsyncIterable<Scheduled<SmallDocument[], ConvertAnswer>>): Promise<void> {
    for await (const { item, memory, answer } of batches) {
      this.run.reporter.file = undefined
      await (this.isUsable(answer) ? this.accept(memory, answer, this.batchMerger) : this.convertHere(item))
    }
  }

  /** Converts one file in ranges, with the result that one thread would give. */
  private async convertFile(file: SplittableFile): Promise<void> {
    const { run, transforms, outputWriter, pool } = this
    const merger = new RangeMerger(run)
    const before = run.bytesRead
    const hasThreads = (offset: number): boolean => this.hasThreads(LEAST_WORK.file, before + offset)
    const splitPoints = new SplitPointFinder(file, await merger.convertUpTo(0, file, transforms, outputWriter))
    if (merger.offset < file.size && !hasThreads(0))
      await merger.convertUpTo(file.size, file, transforms, outputWriter, hasThreads)

    const jobs = pool.options.threads + 1
    const count = Math.max(Math.ceil(file.size / PART_SIZE), jobs * LEAST_RANGES_PER_THREAD)
    const ranges = new TaskQueue<Range, ConvertTask, ConvertAnswer>(pool)
    let parts = 1
    const write = async (done: AsyncIterable<Scheduled<Range, ConvertAnswer>>): Promise<void> => {
      for await (const { item: range, memory, answer } of done) {
        if (this.isUsable(answer) && merger.meets(range)) await this.accept(memory, answer, merger)
        else if (merger.offset < range.stop) await merger.convertUpTo(range.stop, file, transforms, outputWriter)
        parts = partsPerRange(range, answer)
      }
    }
    let start = merger.offset
    for (let index = Math.floor((count * start) / file.size); index < count && merger.offset < file.size;) {
      // The main thread takes short ranges, and those at the end are short so that the threads finish together.
      index += pool.freeThread ? Math.min(parts, Math.ceil((count - index) / (4 * jobs))) : 1
      const range = { start, context: merger.context, stop: await splitPoints.cut(index, count) }
      if (range.stop <= start) continue
      ranges.add(range, {
        range,
        descriptor: file.descriptor,
        name: file.name,
        known: this.known,
        memory: ranges.memory,
      })
      start = range.stop
      await write(ranges.due())
    }
    await write(ranges.rest())
    this.unmatched.push(merger.unmatchedPaths)
  }

  /** Adds a task's problems and output to the job's. */
  private async accept(memory: SharedArrayBuffer, answer: ConvertAnswer, merger: RangeMerger): Promise<void> {
    for (const event of answer.events) merger.report(event)
    for (const block of answer.blocks)
      await this.outputWriter.add({ bytes: bytesAt(memory, block), width: block.width }, answer.names)
    merger.pass(answer.outcome)
  }

  private async prepare(
    { name, isOneOfMany, isCompressed }: StreamedDocument,
    descriptor: number,
  ): Promise<SplittableFile | string> {
    const { settings, transforms } = this
    if (isCompressed) return 'the input is compressed'
    if (settings.onFileError === 'skip') return 'a large file is read as a whole when bad files are skipped'
    const file = await prepareSplit(descriptor, name as string, settings)
    if (typeof file === 'string' || !isOneOfMany) return file
    return scanFromStart(file, transforms, 0).then(
      () => file,
      (error: unknown) =>
        error instanceof XmlError ? 'a file fails before its first record' : Promise.reject(error as Error),
    )
  }
}
