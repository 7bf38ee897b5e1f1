// What every job has: its problems and their logs, its progress, and its summary.
import type { Code } from '../../core/codes.js'
import { leftOutBefore, problemAt, relocate, UsageError, XmlError, type Problem } from '../../core/errors.js'
import { ListenerCalls } from '../../core/listener-calls.js'
import { addToCounts } from '../../core/objects.js'
import { Reporter, type ErrorOptions, type FileErrorOptions } from '../../core/reporter.js'
import { TurnTaker } from '../../core/turns.js'
import { DocumentFinder, type DocumentOptions } from '../../io/document-finder.js'
import { noDocuments, type IncludeOptions } from '../../io/documents.js'
import { listFiles } from '../../io/file-list.js'
import { JsonLog } from '../../io/files.js'
import type { InputFile } from '../../io/folder-walker.js'
import { checkSource, discard, pathOf, type Source } from '../../io/input.js'
import { checkOutputName, partsPattern } from '../../io/output-names.js'
import { openOutput, type Destination, type Output } from '../../io/output.js'
import { refuseOverwriting } from '../../io/overwriting.js'
import type { SpoolOptions } from '../../io/spool.js'
import { agreesWith, type ChosenPrefixes } from '../../records/shaping/prefixes.js'
import { LeftOutCounter } from '../../splitter/left-out.js'
import { laterList, MAX_CHOICES } from '../../splitter/other-records.js'
import { isQualifiedName } from '../../text/names.js'
import { describeCounts, shellWord, withCommas } from '../../text/printable.js'
import type { Detection } from './detect-select.js'
import { addIgnored, emptyTally } from './document-tally.js'
import { describeFailure, summarized, UNFINISHED, writeFailure } from './failure.js'

/** How far a job has got. */
export interface Progress {
  /** Before decompression. */
  bytesRead: number
  /** Undefined unless every source is a file or a Buffer. */
  totalBytes: number | undefined
  records: number
  problems: number
  /** Present from the second document on: how many have been read. */
  files?: number
  /** Present during a second pass, which writes what had to wait until all was read: its share that is done, from 0 to 1. */
  writing?: number
}

/** How a job is watched and stopped. */
export interface RunOptions extends ErrorOptions {
  /** A file for every problem, as JSON Lines. */
  problems?: string
  /** A file for each record that is skipped, with its place, reason and text. Implies `onError: 'skip'`. */
  rejects?: string
  /** Fails the run at one problem more than this. */
  maxProblems?: number
  /** Skips this many bad records, or a share such as `'5%'`, and fails the run beyond that. Repairs do not count. */
  maxRejects?: number | `${number}%`
  /** Called at most ten times a second, and once at the end. */
  onProgress?: (progress: Progress) => void
  signal?: AbortSignal
}

/** Which files a job reads, and what it does with a bad one. */
export interface FileOptions extends IncludeOptions, FileErrorOptions {
  /** Where data waits on disk, such as an archive that comes from a stream. Default: the system's temporary folder. */
  tempDir?: string
  /** How many seconds to wait for the next bytes of a URL. Default: 60. */
  stallTimeout?: number
}

/** The option of a job that has a summary. */
export interface SummaryOptions {
  /** A file for the summary, as JSON. After a failure it has the counts so far, and `error`. */
  summary?: string
}

/** What a job did. */
export interface Summary {
  /** How many records were written. */
  records: number
  /** How many records were skipped. */
  skipped: number
  /** How many problems there were of each kind, and the first of each. */
  problems: Partial<Record<Code, number>>
  firstProblems: Partial<Record<Code, Problem>>
  /** The selection, as given or as found. */
  select: string | undefined
  /** Present if `select` was found and other choices make sense too: at most three. */
  otherSelects?: string[]
  /** The elements beside the records that the selection left out, by name. */
  passedOver: Record<string, number>
  /** For each path outside the records, the number of values at or below it that are not in the output. */
  leftOut: Record<string, number>
  /** Before decompression. */
  bytesRead: number
  /** Present if `dedupe` dropped children: how many. They do not count as problems. */
  duplicatesDropped?: number
  /** Present if there were several documents: how many. */
  filesRead?: number
  /** Present if `onFileError` skipped files: the first thousand, each with its error. */
  skippedFiles?: Problem[]
  /** Present if folders or archives held files that were not read: how many, and the first few names. */
  ignoredFiles?: { count: number; names: string[] }
}

const PROGRESS_SECONDS = 0.1

/** Several sources are an array of paths or streams. An array of Buffers is one source, in chunks. */
export function listSources(source: Source | readonly Source[]): Source[] {
  const isList = Array.isArray(source) && !source.every((one) => one instanceof Uint8Array)
  if (Array.isArray(source) && source.length === 0) throw new UsageError('There is no source')
  const sources = isList ? (source as Source[]) : [source as Source]
  sources.forEach(checkSource)
  return sources
}

/** The paths of sources, and of the files behind streams that tell theirs. */
function inputPaths(sources: readonly Source[]): string[] {
  return sources.flatMap((source) => {
    const { path, fd } = source as { path?: unknown; fd?: unknown }
    return pathOf(source) ?? pathOf(path) ?? (typeof fd === 'number' ? `/dev/fd/${fd}` : [])
  })
}

/** The state of one job. */
export class Run {
  readonly reporter: Reporter
  readonly passedOver = new Map<string, number>()
  readonly leftOut = new LeftOutCounter()
  otherSelects: string[] = []
  private sampled: Detection['sampled']
  /** The files that the job reads, and so must not write. */
  readonly inputs: string[]
  /** The sources, with folders and patterns expanded. */
  files: readonly InputFile[] = []
  include: IncludeOptions['include']
  /** Present if other runs read the rest of the documents, so that this one may have none. */
  share: Pick<DocumentOptions, 'range'> | undefined
  readonly documents = emptyTally()
  readonly listeners = new ListenerCalls()
  readonly turnTaker = new TurnTaker()
  select: string | undefined
  /** Whether `select` was detected, and how many elements it has matched. */
  isDetected = false
  selected = 0
  readonly prefixes: ChosenPrefixes = new Map()
  records = 0
  bytesRead = 0
  totalBytes: number | undefined
  private readonly logs: JsonLog[] = []
  private lastProgress = process.uptime()

  constructor(
    readonly sources: readonly Source[],
    readonly options: RunOptions &
      SummaryOptions &
      FileOptions &
      Partial<Record<'escapeFormulas' | 'excel' | 'invalidChars' | 'schema' | 'mapping' | 'xsd', unknown>> & {
        exclude?: readonly string[]
        saveMapping?: string
        jobs?: number
        rowsPerFile?: number
      },
    destination?: Destination,
    /** What the destination will hold, if it is a single file. */
    format?: string,
  ) {
    const { problems, rejects, summary, onError, onFileError, maxProblems, maxRejects, exclude, signal } = options
    signal?.throwIfAborted()
    if (onError === 'fail' && (rejects ?? maxRejects) !== undefined)
      throw new UsageError(
        `${rejects ? 'rejects' : 'maxRejects'} skips records, so it cannot be combined with onError: 'fail'`,
      )
    this.inputs = [
      ...inputPaths(sources),
      ...[options.schema, options.mapping, options.xsd].flat().filter((path) => typeof path === 'string'),
    ]
    // A mapping may be saved over the one that it extends.
    const saved = options.saveMapping === options.mapping ? undefined : options.saveMapping
    const path = pathOf(destination)
    const outputs = [path, problems, rejects, summary, saved].filter((one) => one !== undefined)
    refuseOverwriting(outputs, this.inputs)
    if (path !== undefined && format !== undefined) checkOutputName(path, format)
    for (const log of [problems, rejects]) if (log !== undefined) checkOutputName(log, 'jsonl', false)
    for (const file of [summary, saved]) if (file !== undefined) checkOutputName(file, 'jsonl')
    const { fd } = (destination ?? {}) as { fd?: unknown }
    const parts = path !== undefined && options.rowsPerFile ? partsPattern(path) : undefined
    const files = listFiles(sources, { outputs: [...outputs, ...(typeof fd === 'number' ? [fd] : [])], parts })
    this.chooseFiles(files, options.include)
    const requested = (code: Code): boolean =>
      code === 'FORMULA_ESCAPED'
        ? (options.escapeFormulas ?? options.excel) === true
        : code === 'INVALID_CHAR' && options.invalidChars !== undefined
    try {
      const watched = this.listeners.watch(options)
      const onProblem = this.logged(problems, watched.onProblem)
      const onReject = this.logged(rejects, watched.onReject)
      this.reporter = new Reporter({
        onProblem,
        onReject,
        onError,
        onFileError,
        maxProblems,
        maxRejects,
        exclude,
        requested,
      })
    } catch (error) {
      this.close()
      throw error
    }
    if (summary !== undefined) writeFailure(summary, { error: UNFINISHED })
  }

  /** Narrows the job to some of its files, and to some of their members. */
  chooseFiles(files: readonly InputFile[], include: IncludeOptions['include']): void {
    const totalBytes = files.reduce((sum, { size }) => sum + (size ?? NaN), 0)
    this.totalBytes = Number.isNaN(totalBytes) ? undefined : totalBytes
    this.files = files
    this.include = include
  }

  /** Opens the job's inputs. */
  findDocuments(kind: 'xml' | 'json'): DocumentFinder {
    const { jobs, tempDir, stallTimeout, signal } = this.options
    return new DocumentFinder(this.files, {
      ...{ include: this.include, jobs, tempDir, stallTimeout, signal, kind, range: this.share?.range },
      checksFirst: this.reporter.skipsFiles,
      onRead: (bytes) => this.advance(bytes),
      onIgnore: (name) => addIgnored(this.documents, [name]),
      onProblem: (problem) => this.reporter.reportElsewhere(problem),
    })
  }

  /** Fails if there was no document, or if documents lacked the records and none had any. */
  endReading({ allowEmpty, limit }: { allowEmpty?: boolean; limit?: number }): void {
    const { documents, reporter } = this
    reporter.file = undefined
    if (documents.count === 0 && !allowEmpty && limit !== 0 && !this.share) throw noDocuments(documents.ignored.names)
    const miss = reporter.first.NO_MATCH
    if (miss && !documents.hasMatch) throw new XmlError(miss.code, miss.message, miss)
  }

  /** Fails if records that nobody chose miss a whole document, or are fewer than the elements of one name beside them. */
  refuseDoubtfulDetection(): void {
    if (!this.isDetected) return
    const hint = `Name the records with --select (select), such as ${shellWord(this.select ?? '')}. \`xml-sluice load\` keeps everything.`
    const miss = this.reporter.first.NO_MATCH
    if (miss) throw new XmlError(miss.code, miss.message, { ...miss, hint })
    const siblings = [...this.passedOver].filter(
      ([name, count]) => isQualifiedName(name) && count > Math.max(this.selected, 1),
    )
    if (siblings.length === 0) return
    const reason = `The records seem to be ${this.select} (${withCommas(this.selected)}), but that leaves out ${describeCounts(siblings)}`
    throw new XmlError('PASSED_OVER', reason, { hint })
  }

  /** Takes the prefixes of a part of the job that ran apart. */
  addPrefixes(part: readonly [uri: string, prefix: string][]): void {
    if (!agreesWith(this.prefixes, part)) {
      const hint = 'Convert it without --shard (shard), or with --strip-prefixes (stripPrefixes).'
      throw new XmlError('KEY_CLASH', 'A namespace has different prefixes in different parts of the input', { hint })
    }
    for (const [uri, prefix] of part) this.prefixes.set(uri, prefix)
  }

  /** Where a second pass finds its data, and how it is watched. */
  get spoolOptions(): SpoolOptions {
    return { tempDir: this.options.tempDir, onRead: (share) => this.tellProgressIfDue(share) }
  }

  /** Counts bytes as read, and reports progress if that is due. */
  advance(bytes: number): void {
    this.bytesRead += bytes
    this.tellProgressIfDue()
  }

  addPassedOver(counts: Iterable<[string, number]>): void {
    for (const [name, count] of counts) addToCounts(this.passedOver, name, count)
  }

  /** Takes the records that were detected. */
  adopt({ select, otherSelects, sampled, areNumbered }: Detection): void {
    const advice = "To keep those, use --columns 'name(),...' (columns), or `xml-sluice load`."
    if (areNumbered && !('columns' in this.options && this.options.columns))
      this.reporter.report(
        problemAt('PASSED_OVER', `The records are ${select}, without the numbers in their names. ${advice}`),
      )
    Object.assign(this, { select, otherSelects, sampled, isDetected: true })
  }

  /** Completes the logs, and tells the final progress. It fails if too large a share of the records was skipped. */
  finish(): Summary {
    const { reporter } = this
    reporter.checkRejectShare(this.selected || this.records + (reporter.counts.RECORD_SKIPPED ?? 0))
    for (const log of this.logs) log.flush()
    this.tellProgress()
    return this.summarize()
  }

  /** Writes the summary of a run that an error has ended, and gives that error. */
  fail<Thrown>(error: Thrown): Thrown {
    const { summary } = this.options
    if (summary !== undefined) writeFailure(summary, { ...this.summarize(), error: describeFailure(error) })
    if (error instanceof Object) summarized.add(error)
    return error
  }

  private summarize(): Summary {
    const { counts: problems, first: firstProblems, skippedFiles, duplicates } = this.reporter
    const { records, select, sampled, bytesRead, documents } = this
    const passedOver = Object.fromEntries(this.passedOver)
    const leftOut = this.leftOut.totals
    const later = sampled && select !== undefined ? laterList(leftOut, this.passedOver, sampled) : undefined
    const otherSelects = [...(later ? [later] : []), ...this.otherSelects].slice(0, MAX_CHOICES)
    return {
      records,
      skipped: problems.RECORD_SKIPPED ?? 0,
      problems,
      firstProblems,
      select,
      ...(otherSelects.length > 0 && { otherSelects }),
      passedOver,
      leftOut,
      bytesRead,
      ...(duplicates > 0 && { duplicatesDropped: duplicates }),
      ...(documents.count > 1 && { filesRead: documents.count }),
      ...(skippedFiles.length > 0 && { skippedFiles }),
      ...(documents.ignored.count > 0 && { ignoredFiles: documents.ignored }),
    }
  }

  /** Gives finished outputs their names, once nothing else can fail. `texts` are further files; the summary comes last. */
  async publish<Extra extends object>(
    outputs: readonly { publish(summary: Summary & Extra): Promise<void> | void }[],
    extra: Extra,
    texts: Record<string, string> = {},
  ): Promise<Summary & Extra> {
    await this.listeners.settle()
    const summary = { ...this.finish(), ...extra }
    const entries = Object.entries(texts)
    if (this.options.summary !== undefined)
      entries.push([this.options.summary, `${JSON.stringify(summary, null, 2)}\n`])
    const files: Output[] = []
    try {
      for (const [path, text] of entries) {
        const file = await openOutput(path)
        files.push(file)
        await file.write(Buffer.from(text))
        await file.finish()
      }
      this.options.signal?.throwIfAborted()
      for (const output of outputs) await output.publish(summary)
      for (const file of files) file.publish()
    } catch (error) {
      for (const file of files) await file.abandon()
      throw error
    }
    return summary
  }

  /** Adds the file that is being read to an error about its content. */
  explain<Thrown>(error: Thrown): Thrown | XmlError {
    const { file } = this.reporter
    const explained = this.reporter.showable(file === undefined ? error : relocate(error, { file }))
    if (explained instanceof XmlError) leftOutBefore.set(explained, this.leftOut.totals)
    return explained
  }

  /** Frees the logs, and any sources that were not read to their end. */
  close(): void {
    this.sources.forEach(discard)
    for (const log of this.logs.splice(0)) log.close()
  }

  /** `writing` is as in `Progress`. */
  tellProgressIfDue(writing?: number): void {
    if (this.options.onProgress && process.uptime() - this.lastProgress >= PROGRESS_SECONDS) this.tellProgress(writing)
  }

  private tellProgress(writing?: number): void {
    this.lastProgress = process.uptime()
    const { bytesRead, totalBytes, records } = this
    const files = this.documents.count
    const problems = Object.values(this.reporter.counts).reduce((sum, count) => sum + count, 0)
    this.options.onProgress?.({
      bytesRead,
      totalBytes,
      records,
      problems,
      ...(files > 1 && { files }),
      ...(writing !== undefined && { writing }),
    })
  }

  private logged<Entry extends object>(path: string | undefined, listener?: (entry: Entry) => void): typeof listener {
    if (path === undefined) return listener
    const log = new JsonLog(path)
    this.logs.push(log)
    return (entry) => {
      log.add(entry)
      listener?.(entry)
    }
  }
}
