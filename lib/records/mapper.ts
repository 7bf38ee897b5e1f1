import { relocate, UsageError, XmlError } from '../core/errors.js'
import { entriesOf, numbered, objectMaker, setOwn } from '../core/objects.js'
import type { Reporter } from '../core/reporter.js'
import { NOTHING } from '../core/stage-logic.js'
import { onTape } from '../elements/views.js'
import type { Scanner } from '../parser/index.js'
import { isPath, literalPath, parseElementPath, parseField } from '../paths/parse.js'
import type { FieldPath, Step } from '../paths/syntax.js'
import { whereIs, type ElementView } from '../splitter/element-view.js'
import { checkHeapFor } from '../splitter/record-memory.js'
import type { AncestorNeeds } from '../splitter/used-values.js'
import { printable } from '../text/printable.js'
import { snakeCase } from '../text/snake-case.js'
import { flattenColumns, listColumns, OTHER_COLUMNS, SnakeNames, type NamedColumn } from './columns.js'
import { KernelRecords } from './kernel/kernel-records.js'
import { canFollowPaths, canReadFields } from './kernel/kernel-support.js'
import { ObjectReader } from './kernel/object-reader.js'
import type { KernelMapping } from './kernel/row-plan.js'
import { markTypes, type KnownTypes } from './known-types.js'
import type { AnyRecord, Field, RecordOptions } from './record.js'
import { AncestorFields } from './shaping/ancestor-fields.js'
import { ColumnPlan } from './shaping/column-plan.js'
import { EmbeddedReader } from './shaping/embedded.js'
import { Excluder } from './shaping/exclude.js'
import { explode } from './shaping/explode.js'
import { FlatRecordBuilder } from './shaping/flat-record.js'
import { fillGaps, isNothing, NestedColumn } from './shaping/nested-columns.js'
import { NestedRecordBuilder } from './shaping/nested-record.js'
import { PairNamer } from './shaping/pairs.js'
import { PivotFields } from './shaping/pivot-fields.js'
import { PrefixUnifier, type ChosenPrefixes } from './shaping/prefixes.js'
import { ValueShaper } from './shaping/value-shaper.js'
import { TypeConverter } from './type-converter.js'
import { PathSample, unmatchedPath, type Unmatched, type UnmatchedPaths } from './unmatched-paths.js'

/** A kernel takes as long to set up as it saves on about this many records. */
const KERNEL_AFTER = 200
/** An element that explodes into more records than this gives them one at a time. */
const MOST_AT_ONCE = 64

/** Puts back what a record lost on its way through an element. */
export type Restore = (record: AnyRecord) => AnyRecord

/** What a mapper shares with the job around it. */
export interface MapperContext {
  reporter?: Reporter
  prefixes?: ChosenPrefixes
  repairsEmbedded?: boolean
}

/** A declaration says all about its column, so no other option may. */
function checkApart(declared: readonly NamedColumn[], { types = {}, arrays = [] }: RecordOptions): void {
  for (const { name } of declared) {
    if (arrays.includes(name))
      throw new UsageError(`arrays cannot name the column ${printable(name)}; declare it with list: true`)
    if (Object.hasOwn(types, name))
      throw new UsageError(`types cannot name the column ${printable(name)}; declare it with its type`)
  }
}

/** Turns elements into records: the logic of `elementToRecord`. */
export class RecordMapper implements KernelMapping {
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  /** The keys that come after the columns that `...` stands for. */
  readonly lastKeys: readonly string[]
  readonly plan: ColumnPlan | undefined
  readonly sample = new PathSample()
  /** Absent if no key can have a prefix. */
  readonly prefixes: PrefixUnifier | undefined
  /** Whether the current element has a name with another prefix than its key. */
  private needsRenaming = false

  readonly columns: NamedColumn[] | undefined
  /** The place of `...` among the named columns, or -1. */
  private readonly othersAt: number
  private readonly names: string[]
  private readonly row: Field[]
  private readonly makeRecord: (row: Field[]) => AnyRecord
  readonly shaper: ValueShaper
  private readonly builder: FlatRecordBuilder | NestedRecordBuilder
  readonly typeConverter: TypeConverter | undefined
  private readonly embeddedReader: EmbeddedReader | undefined
  private readonly pairNamer: PairNamer | undefined
  readonly excluder: Excluder | undefined
  readonly ancestorFields: AncestorFields | undefined
  readonly pivotFields: PivotFields | undefined
  /** The type of each key, under both names if it has two. */
  readonly types: KnownTypes | undefined
  readonly exploded: { source: string; steps: Step[]; hasMatched: boolean }[]
  private count = 0
  private kernelRecords: KernelRecords | undefined
  private readonly objects = new ObjectReader()
  private readonly snake: SnakeNames | undefined

  constructor(
    private readonly options: RecordOptions & { from?: string; format?: string },
    { reporter, prefixes, repairsEmbedded }: MapperContext = {},
  ) {
    const { namespaces, nested, types, pivot, pairs, exclude } = options
    if (nested && (options.columns || options.headers === 'snake'))
      throw new UsageError('nested cannot be combined with columns or headers')
    const isJson = (options.from ?? 'xml') !== 'xml'
    const listed = options.columns && listColumns(options.columns)
    this.othersAt = listed?.findIndex(({ path }) => path === OTHER_COLUMNS) ?? -1
    const columns = (this.columns = listed?.filter(({ path }) => path !== OTHER_COLUMNS))
    const arrays = options.arrays?.map((text) => columns?.find(({ name }) => name === text)?.path ?? text)
    // A field that takes its name from a value need not be a path.
    const takesAnyName = (pivot ?? pairs) !== undefined
    const pathsOf = (path: string): FieldPath[] =>
      takesAnyName && !isPath(path) ? [literalPath(path)] : parseField(path, 'columns', namespaces)
    this.shaper = new ValueShaper(options, takesAnyName ? arrays?.filter(isPath) : arrays)
    const declared = columns?.filter(({ isDeclared }) => isDeclared) ?? []
    checkApart(declared, options)
    if (types || flattenColumns(declared).some(({ type }) => type)) this.typeConverter = new TypeConverter(options)
    const context = { options, shaper: this.shaper, typeConverter: this.typeConverter, pathsOf }
    this.builder = nested
      ? new NestedRecordBuilder(options, this.shaper, this.typeConverter)
      : new FlatRecordBuilder(options, this.shaper)
    this.plan =
      columns &&
      new ColumnPlan(
        columns.map((column) => ({
          name: column.name,
          paths: pathsOf(column.path),
          nested: column.isDeclared ? new NestedColumn(column, context) : undefined,
        })),
        this.shaper,
        isJson,
      )
    const mayHavePrefixes =
      !columns ||
      this.othersAt >= 0 ||
      options.ancestors ||
      flattenColumns(columns).some(({ path }) => path.includes(':'))
    if (mayHavePrefixes && !options.stripPrefixes && !isJson && options.format !== 'xml')
      this.prefixes = new PrefixUnifier(prefixes)
    this.embeddedReader =
      options.embedded === undefined ? undefined : new EmbeddedReader(options, repairsEmbedded ? reporter : undefined)
    this.pairNamer = pairs === undefined ? undefined : new PairNamer(pairs, namespaces)
    this.excluder = exclude && new Excluder(exclude, namespaces)
    this.ancestorFields = options.ancestors ? new AncestorFields(options, this.prefixes) : undefined
    this.pivotFields = pivot === undefined ? undefined : new PivotFields(options, this.shaper, reporter)
    this.exploded = [options.explode ?? []]
      .flat()
      .map((source) => ({ source, steps: parseElementPath(source, 'explode', namespaces), hasMatched: false }))
    this.snake = options.headers === 'snake' ? new SnakeNames(options.maxColumns) : undefined
    const known = [...Object.entries(types ?? {}), ...declared.map((column) => [column.name, column] as const)]
    const snakeTypes = this.snake ? known.map(([name, type]) => [snakeCase(name), type] as const) : []
    this.types = types || known.length > 0 ? Object.fromEntries([...snakeTypes, ...known]) : undefined
    this.names = columns?.map(({ name }) => name) ?? []
    this.row = this.names.map(() => null)
    this.makeRecord = objectMaker(this.names)
    const keys = this.names.map((name) => this.snake?.of(name) ?? name)
    this.keys = columns && !options.ancestors && this.othersAt < 0 ? keys : undefined
    this.lastKeys = this.othersAt < 0 ? [] : keys.slice(this.othersAt)
  }

  /** What the splitter has to keep of the records' ancestors. */
  get ancestorNeeds(): AncestorNeeds {
    return { paths: this.plan?.ancestorPaths ?? [], takesSingles: this.ancestorFields !== undefined }
  }

  /**
   * The records for an element: one, or with `explode` any number. If one of them is refused, none is given. The view must
   * stay valid until all have been taken.
   */
  map(found: ElementView, restore?: Restore): AnyRecord[] | Generator<AnyRecord> {
    try {
      checkHeapFor(found)
      let view = this.embeddedReader?.apply(found) ?? found
      view = this.pairNamer?.apply(view) ?? view
      this.observe(view)
      this.needsRenaming = this.prefixes?.needsRenaming(view) ?? false
      if (this.exploded.length === 0) return [this.record(view, restore)]
      const records: AnyRecord[] = []
      for (const record of this.explode(view, 0, restore)) {
        if (records.length <= MOST_AT_ONCE) records.push(record)
        else if (!this.types && this.options.repeated !== 'error') break
      }
      return records.length > MOST_AT_ONCE ? this.explode(view, 0, restore) : records
    } catch (error) {
      throw (error as XmlError)?.code === 'LATE_ANCESTOR_CHILD' ? error : relocate(error, whereIs(found))
    }
  }

  /** Has the next elements read by the kernel of their own scanner, which saves copying each into another. */
  useKernelOf(scanner: Scanner): void {
    const { pivot, exclude, embedded, explode, from = 'xml' } = this.options
    if ((pivot ?? exclude ?? embedded ?? explode) !== undefined || from !== 'xml') return
    this.close()
    this.startKernel(scanner)
  }

  /** Learns from a record which paths exist, for the message about a path that does not. */
  observe(view: ElementView): void {
    if (this.sample.wantsMore) this.sample.add(view.tape, view.token)
  }

  /** Hands the kernel on to the next mapper. One that is not closed leaves it to the garbage collector. */
  close(): void {
    this.kernelRecords?.rows.plan.markMatched()
    this.kernelRecords?.close()
    this.kernelRecords = undefined
  }

  describeField(name: string): { key: string; typeKey?: string } | undefined {
    const key = this.snake ? this.snake.find(name) : name
    if (key === undefined) return undefined
    if (!this.typeConverter) return { key }
    const typeKeys = [...new Set([name, key])].filter((one) => Object.hasOwn(this.options.types ?? {}, one))
    // If a type's name could mean two fields, what it means depends on the record.
    const isAmbiguous =
      key !== name && typeKeys.some((one) => (one === key ? this.snake?.find(key) : snakeCase(name) === name))
    return typeKeys.length > 1 || isAmbiguous ? undefined : { key, typeKey: typeKeys[0] }
  }

  get unmatchedPaths(): UnmatchedPaths {
    this.kernelRecords?.rows.plan.markMatched()
    const { columns = [], plan, typeConverter, options } = this
    const missing = (subject: string, parts: ({ source: string; hasMatched: boolean } | undefined)[]): Unmatched[] =>
      parts.flatMap((part) => (part && !part.hasMatched ? unmatchedPath(subject, part.source) : []))
    const unmatched = [
      ...columns.flatMap(({ path }, index) => (plan?.matched[index] ? [] : unmatchedPath('The column', path))),
      ...(plan?.nested ?? [])
        .flatMap((column) => (column.hasMatched ? column.unmatchedMembers : []))
        .map(({ wholePath }) => unmatchedPath('The column', wholePath)),
      ...Object.keys(options.types ?? {}).flatMap((key) =>
        typeConverter?.matched.has(key) ? [] : unmatchedPath('The typed column', key),
      ),
      ...missing('The path to explode', this.exploded),
      ...missing('The path to pivot', this.pivotFields?.pivoters ?? []),
      ...missing('The key of pairs', [this.pairNamer]),
      ...[...(this.embeddedReader?.unmatched ?? [])].map((path) => unmatchedPath('The embedded field', path)),
      ...[...(this.excluder?.unmatched ?? [])].map((path) => unmatchedPath('The path to exclude', path)),
    ]
    return { unmatched, paths: this.sample.paths, keyOwners: this.pivotFields?.keys.entries }
  }

  private startKernel(scanner?: Scanner): void {
    const { options, plan } = this
    const takesWholeRow = !plan || (this.othersAt < 0 && !this.pivotFields && !plan.isJson)
    if (takesWholeRow && canReadFields(options) && canFollowPaths({ plan }))
      this.kernelRecords = new KernelRecords(options, this, this.objects, scanner)
  }

  /** A record for each combination of the paths to explode, from one of them on. */
  private *explode(view: ElementView, index: number, restore: Restore | undefined): Generator<AnyRecord> {
    if (index === this.exploded.length) return yield this.record(view, restore)
    const path = this.exploded[index]
    for (const tape of explode(view.tape, view.token, view.scope, path.steps, () => (path.hasMatched = true)))
      yield* this.explode(onTape(view, tape), index + 1, restore)
  }

  private record(view: ElementView, restore: Restore | undefined): AnyRecord {
    const { excluder } = this
    let record = this.fields(view, excluder?.apply(view) ?? view)
    for (const [key, value] of this.ancestorFields?.of(view.parent) ?? [])
      if (!Object.hasOwn(record, key)) setOwn<unknown>(record, key, value)
    if (excluder)
      for (const key of Object.keys(record)) if (!this.names.includes(key) && excluder.excludes(key)) delete record[key]
    if (restore) record = restore(record)
    for (const column of this.plan?.nested ?? NOTHING) column.finishIn(record)
    if (!this.options.nested) this.typeConverter?.apply(record)
    const renamed = this.snake?.rename(record) ?? record
    // A type may be given under either name of its column.
    if (renamed !== record) this.typeConverter?.apply(renamed, record)
    return markTypes(renamed, this.types)
  }

  /** The named columns come from the whole element, and the others from the `rest` of it. */
  private fields(view: ElementView, rest: ElementView): AnyRecord {
    const { plan, names, row, othersAt } = this
    if (++this.count === KERNEL_AFTER && !this.kernelRecords) this.startKernel()
    if (plan === undefined) return this.everyField(rest)
    const fromKernel = this.needsRenaming ? undefined : this.kernelRecords?.record(view.tape, view.token)
    if (fromKernel) return fromKernel
    plan.fill(view, row)
    if (this.needsRenaming) this.fillByChosenPrefixes(plan, view)
    const others = othersAt >= 0 ? this.everyField(rest) : undefined
    if (this.pivotFields) this.takePivoted(others ?? this.pivotedFields(this.pivotFields, rest), plan)
    if (others === undefined) return this.makeRecord(row)

    const record: AnyRecord = {}
    names.slice(0, othersAt).forEach((name, index) => setOwn<unknown>(record, name, row[index]))
    for (const [key, value] of entriesOf(others)) {
      if (this.columns?.some(({ path }) => path === key)) continue
      setOwn(
        record,
        numbered(key, (name) => names.includes(name) || Object.hasOwn(record, name)),
        value,
      )
    }
    names.slice(othersAt).forEach((name, index) => setOwn<unknown>(record, name, row[othersAt + index]))
    return record
  }

  /** The record that an element gives without `columns`. */
  private everyField(view: ElementView): AnyRecord {
    const { pivotFields, typeConverter } = this
    if (pivotFields === undefined) return this.ownFields(view)
    const pivoted = pivotFields.read(view)
    // A nested record gets its types while it is built.
    const convert = this.options.nested ? typeConverter?.convert.bind(typeConverter) : undefined
    return pivotFields.merge(this.ownFields(pivotFields.restOf(view, pivoted)), pivoted, convert)
  }

  /** A column that names the prefix which keys have also takes its namespace under another. */
  private fillByChosenPrefixes(plan: ColumnPlan, view: ElementView): void {
    const renamed: Field[] = [...this.row]
    plan.fill((this.prefixes as PrefixUnifier).rename(view), renamed)
    renamed.forEach((value, column) => {
      this.row[column] = plan.columns[column].nested
        ? (fillGaps(this.row[column], value) as Field)
        : (this.row[column] ?? value)
    })
  }

  private ownFields(view: ElementView): AnyRecord {
    const { tape, token, scope } = this.needsRenaming ? (this.prefixes as PrefixUnifier).rename(view) : view
    return this.kernelRecords?.record(tape, token) ?? this.builder.record(tape, token, scope)
  }

  /** The pivoted fields, beside those named columns that could clash with them. */
  private pivotedFields(pivotFields: PivotFields, view: ElementView): AnyRecord {
    const own: AnyRecord = {}
    this.columns?.forEach(
      ({ path }, index) => !isNothing(this.row[index]) && setOwn<unknown>(own, path, this.row[index]),
    )
    return pivotFields.merge(own, pivotFields.read(view))
  }

  /** A column whose path is the key of a pivoted field, or of one that gave way to such a field, takes that field. */
  private takePivoted(fields: AnyRecord, plan: ColumnPlan): void {
    this.columns?.forEach(({ path }, index) => {
      if (this.pivotFields?.keys.isOwnName(path)) return
      const isThere = Object.hasOwn(fields, path)
      if (isThere || this.pivotFields?.keys.has(path)) this.row[index] = isThere ? (fields[path] as Field) : null
      plan.matched[index] ||= isThere
    })
  }
}
