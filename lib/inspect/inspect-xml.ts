import type { Code } from '../core/codes.js'
import { XmlError, type Problem } from '../core/errors.js'
import { checkOptions, INFERENCE_OPTIONS, INPUT_OPTIONS } from '../core/options.js'
import { Reporter } from '../core/reporter.js'
import { feed } from '../core/steps.js'
import { readXsd, reportUnusedXsd } from '../elements/xsd-files.js'
import { chunksOf, noDocuments, type IncludeOptions, type SourceDocument } from '../io/documents.js'
import { sourcesOrChunks, pathOf, type Source } from '../io/input.js'
import type { ColumnDeclaration } from '../records/record.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import { dropInlineSchemas, findRecords, selectFor } from '../splitter/find-records.js'
import { hasValuesOutside } from '../splitter/other-records.js'
import { PathStatsCollector, type LikelyType, type PathStats } from '../splitter/path-stats.js'
import type { TypedTableSummary } from '../tables/schema/table-parts.js'
import type { InferenceOptions, ValueType } from '../types/types.js'
import { shellWord } from '../text/printable.js'
import { declareColumns } from './declare-columns.js'
import { Run, type RunOptions, type Summary } from '../jobs/pipeline/run.js'
import { TablePreview } from './table-preview.js'

/** The options of `inspectXml`. */
export interface InspectOptions
  extends
    InputOptions,
    IncludeOptions,
    InferenceOptions,
    Pick<RunOptions, 'onProblem' | 'problems' | 'onProgress' | 'signal'> {
  /** Reads the whole input, and not only its first 50 MB. */
  all?: boolean
  /** As for `loadTables`. It changes only `tables`, as the options of inference do. */
  ignoreNamespaces?: boolean
}

/** The elements or attributes at one path. */
export interface PathInfo {
  /** An attribute's starts with `@`. */
  name: string
  /** From the root, such as `/orders/order/@id`. */
  path: string
  count: number
  /** How many a parent has: at most one and sometimes none, exactly one, or sometimes several. */
  perParent: 'optional' | 'one' | 'many'
  /** The narrowest type that fits all its values; absent if it has none. */
  type?: LikelyType
  /** The type that `loadTables` would give its column in SQLite, if it has values. */
  columnType?: ValueType
  /** The start of its first value. */
  sample?: string
  attributes: PathInfo[]
  children: PathInfo[]
}

/** What is in a document. */
export interface Inspection extends Pick<Summary, 'filesRead' | 'ignoredFiles'> {
  /** That of the first document. */
  encoding: string
  /** Before decompression. */
  bytesRead: number
  /** Whether all of the input was read. */
  complete: boolean
  roots: PathInfo[]
  /** How many elements and attributes lay beyond the first 2,000 paths, and are not listed. */
  unlisted: number
  /** The tables that `loadTables` would make in SQLite. It is empty if there are too many paths for that. */
  tables: TypedTableSummary[]
  /** The path of the likely records, and a command that converts them. */
  select: string | undefined
  command: string | undefined
  /** A declaration for the option `columns` that takes every value of those records. */
  columns: Record<string, ColumnDeclaration> | undefined
  problems: Partial<Record<Code, number>>
  firstProblems: Partial<Record<Code, Problem>>
  /** What stopped the reading, if something did. The rest describes the input up to there. */
  error: XmlError | undefined
}

/** How much is read unless `all` is set. */
const INSPECTED_BYTES = 50_000_000
const MAX_PATHS = 2000

/** `columnTypes` has them by paths without prefixes. */
function describe(
  stats: PathStats,
  columnTypes: ReadonlyMap<string, ValueType>,
  parentPath = '',
  sigil = '',
): PathInfo {
  const { count, type, sample, parent } = stats
  const name = sigil + stats.name
  const path = `${parentPath}/${name}`
  const columnType = columnTypes.get(path.replace(/[^/@]+:/g, ''))
  return {
    name,
    path,
    count,
    perParent: stats.repeats ? 'many' : stats.parents < (parent?.count ?? 0) ? 'optional' : 'one',
    ...(type && { type, sample }),
    ...(columnType && { columnType }),
    attributes: [...stats.attributes.values()].map((attribute) => describe(attribute, columnTypes, path, '@')),
    children: [...stats.children.values()].map((child) => describe(child, columnTypes, path)),
  }
}

const hasRepeats = (stats: PathStats): boolean =>
  [...stats.children.values()].some((child) => child.repeats || hasRepeats(child))

/** One table is suggested only if it can hold everything. */
function commandFor(records: PathStats, sources: Source[]): string {
  const files = sources.map((source) => pathOf(source) ?? 'FILE')
  const input = files.map((file) => shellWord(file.startsWith('-') ? `./${file}` : file)).join(' ')
  if (hasRepeats(records) || hasValuesOutside(records)) return `xml-sluice load ${input} -o out.sqlite`
  return `xml-sluice csv ${input} --select ${shellWord(selectFor(records))} -o out.csv`
}

function encodingLabel(name = 'utf8'): string {
  return /^utf/.test(name)
    ? name.toUpperCase().replace('UTF', 'UTF-')
    : name.replace(/^(windows|iso)(\d{4})(\d*)$/, '$1-$2-$3').replace(/-$/, '')
}

/** Gathers the paths of documents, up to the limit or to an error. */
class Inspector {
  collector: PathStatsCollector | undefined
  encoding: string | undefined
  error: XmlError | undefined
  isPage = false
  private left: number

  constructor(
    private readonly run: Run,
    private readonly options: InspectOptions,
    readonly preview: TablePreview,
  ) {
    this.left = options.all ? Infinity : INSPECTED_BYTES
  }

  /** Returns whether it has read the document to its end. */
  async read(document: SourceDocument): Promise<boolean> {
    const { run, preview } = this
    run.reporter.file = document.name
    preview.beginDocument()
    const input = new XmlInput(recordInputOptions(this.options), run.reporter)
    input.expectCharset(document.charset)
    const { scanner } = input
    const onTokens = (from: number, to: number): void => preview.addTokens(scanner.tape, from, to)
    const settings = { maxPaths: MAX_PATHS, readsValues: true, onTokens, stopAt: this.left }
    const collector = (this.collector = new PathStatsCollector(scanner, settings, this.collector))
    try {
      for await (const steps of feed(input, chunksOf(document), () => scanner.finished)) for (const _ of steps);
    } catch (thrown) {
      if (!(thrown instanceof XmlError) || collector.top.children.size === 0) throw run.explain(thrown)
      this.error = run.explain(thrown)
    }
    const page = scanner.prolog.pageFault
    if (page) {
      this.error = run.explain(new XmlError(page.code, page.message))
      this.isPage = run.documents.count === 0
    }
    collector.closeOpenElements()
    run.documents.count++
    this.encoding ??= input.transcoder?.name
    this.left -= scanner.source.end
    return collector.isComplete
  }
}

/** Describes a source in one pass and bounded memory: its paths, their counts and types, and its problems. */
export async function inspectXml(
  source: Source | readonly Source[],
  options: InspectOptions = {},
): Promise<Inspection> {
  const sources = sourcesOrChunks(source)
  checkOptions(
    'inspectXml',
    options,
    INPUT_OPTIONS,
    INFERENCE_OPTIONS,
    'ignoreNamespaces',
    'all',
    'include',
    'onProblem',
    'problems',
    'onProgress',
    'signal',
  )
  // The result lists the problems, so nothing here goes unsaid.
  const run = new Run(sources, { ...options, onProblem: options.onProblem ?? ((): void => undefined) })
  try {
    const declarations = options.xsd ? readXsd(options.xsd, options.ignoreNamespaces ?? false, run.reporter) : undefined
    const inspector = new Inspector(run, options, new TablePreview({ ...options, declarations }))
    let complete = true
    for await (const document of run.findDocuments('xml').documents())
      if (!(complete = await inspector.read(document)) || inspector.error) break
    const { collector, isPage, error } = inspector
    if (!collector) throw noDocuments(run.documents.ignored.names)
    if (declarations) reportUnusedXsd(declarations, run.reporter)
    const extent = { isWhole: complete, isWellFormed: complete && !run.reporter.counts.UNCLOSED_CHILD }
    const { tables, types } = inspector.preview.describe()
    const roots = [...collector.top.children.values()].map((root) => describe(root, types))
    dropInlineSchemas(collector.top)
    const records = isPage ? undefined : findRecords(collector.top, extent)
    await run.listeners.settle()
    const { bytesRead, problems, firstProblems, filesRead, ignoredFiles } = run.finish()
    const flags = [options.include ?? []].flat().map((pattern) => ` --include ${shellWord(pattern)}`)
    return {
      encoding: encodingLabel(inspector.encoding),
      bytesRead,
      complete,
      ...(filesRead && { filesRead }),
      ...(ignoredFiles && { ignoredFiles }),
      roots,
      unlisted: collector.unlisted,
      tables: isPage ? [] : tables,
      select: records && selectFor(records),
      command: records && commandFor(records, sources) + flags.join(''),
      columns:
        records &&
        declareColumns(records, options.xsd ? readXsd(options.xsd, true, new Reporter({ onProblem() {} })) : undefined),
      problems,
      firstProblems,
      error,
    }
  } finally {
    run.close()
  }
}
