import { XmlError } from '../../core/errors.js'
import { whyNoThreads } from '../../core/thread.js'
import type { StreamedDocument } from '../../io/documents.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { withSelect, type Settings } from '../pipeline/convert-options.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { OutputWriter } from '../pipeline/output-writer.js'
import type { DocumentBatch } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import { BatchSharer } from './document-threads.js'
import { convertRanges } from './range-threads.js'
import { prepareSplit, scanFromStart, whyNotInParts, type SplittableFile } from './split-points.js'
import { ThreadPool } from './thread-pool.js'

/** Converts a job's documents on several threads: large files in ranges, and small documents in batches. */
export class ThreadedConversion {
  /** Why an input ran on one thread, if one did. */
  oneThreadBecause: string | undefined
  private readonly unmatched: UnmatchedPaths[] = []
  private readonly pool: ThreadPool
  private readonly sharer: BatchSharer
  /** Why the whole job cannot use threads. */
  private readonly obstacle: string | undefined

  /** The run's `select` must be known. */
  constructor(
    run: Run,
    settings: Settings,
    transforms: ElementTransforms,
    outputWriter: OutputWriter,
    private readonly convertHere: (batch: DocumentBatch) => Promise<void>,
  ) {
    this.pool = new ThreadPool(run, withSelect(settings, run.select), transforms, outputWriter)
    this.sharer = new BatchSharer(this.pool, convertHere)
    this.obstacle = whyNotInParts(settings) ?? whyNoThreads()
  }

  async add(batch: DocumentBatch): Promise<void> {
    if (Array.isArray(batch) && !this.obstacle) return this.sharer.add(batch)
    await this.sharer.drain()
    const file = this.obstacle ?? (await this.prepare(batch as StreamedDocument))
    if (typeof file === 'string') {
      this.oneThreadBecause = file
      return this.convertHere(batch)
    }
    const { run } = this.pool
    const [records, bytesRead] = [run.records, run.bytesRead]
    run.reporter.file = file.name
    this.unmatched.push(await convertRanges(file, this.pool))
    run.documents.count++
    run.documents.hasMatch ||= run.records > records
    // The file's bytes are counted again when its document ends.
    run.bytesRead = bytesRead
  }

  /** Writes what is under way, and gives the paths that did not match in each part. */
  async finish(): Promise<UnmatchedPaths[]> {
    await this.sharer.drain()
    return [...this.unmatched, this.sharer.unmatchedPaths ?? []].flat()
  }

  close(): Promise<void> {
    return this.pool.close()
  }

  private async prepare({ path, name, isOneOfMany, isCompressed }: StreamedDocument): Promise<SplittableFile | string> {
    const { settings, transforms } = this.pool
    if (isCompressed) return 'the input is compressed'
    if (settings.onFileError === 'skip') return 'a large file is read as a whole when bad files are skipped'
    const file = await prepareSplit(path, settings)
    if (typeof file === 'string' || !isOneOfMany) return typeof file === 'string' ? file : { ...file, name }
    return scanFromStart(file, transforms, 0).then(
      () => ({ ...file, name }),
      (error: unknown) =>
        error instanceof XmlError ? 'a file fails before its first record' : Promise.reject(error as Error),
    )
  }
}
