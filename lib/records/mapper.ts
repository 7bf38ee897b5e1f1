import { relocate, UsageError } from '../core/errors.js'
import { entriesOf, numbered, objectMaker, setOwn } from '../core/objects.js'
import { canTake } from '../core/option-routes.js'
import type { Reporter } from '../core/reporter.js'
import { onTape, without } from '../elements/views.js'
import { isPath, literalPath, parseElementPath, parseField } from '../paths/parse.js'
import type { FieldPath, Step } from '../paths/syntax.js'
import { whereIs, type ElementView } from '../split/element-view.js'
import { checkHeapFor } from '../split/record-memory.js'
import type { AncestorNeeds } from '../split/used-values.js'
import { snakeCase } from '../text/snake-case.js'
import { listColumns, OTHER_COLUMNS, SnakeNames, type NamedPath } from './columns.js'
import { KernelRecords } from './kernel/kernel-records.js'
import { KernelMapping, suitsKernel } from './kernel/row-plan.js'
import { PathSample } from './path-sample.js'
import type { AnyRecord, Field, RecordOptions } from './record.js'
import { AncestorFields } from './shaping/ancestor-fields.js'
import { ColumnPlan } from './shaping/column-plan.js'
import { EmbeddedReader } from './shaping/embedded.js'
import { Excluder } from './shaping/exclude.js'
import { explode } from './shaping/explode.js'
import { FlatRecordBuilder } from './shaping/flat-record.js'
import { NestedRecordBuilder } from './shaping/nested-record.js'
import { PairNamer } from './shaping/pairs.js'
import { pivotersOf, type Pivoter } from './shaping/pivot.js'
import { ValueShaper } from './shaping/value-shaper.js'
import { TypeConverter } from './type-converter.js'
import { unmatchedPath, type Unmatched, type UnmatchedPaths } from './unmatched-paths.js'

/** A kernel takes as long to set up as it saves on about this many records. */
const KERNEL_AFTER = 200
/** An element that explodes into more records than this gives them one at a time. */
const MOST_AT_ONCE = 64

/** Puts back what a record lost on its way through an element. */
export type Restore = (record: AnyRecord) => AnyRecord

/** Turns elements into records: the logic of `elementToRecord`. */
export class RecordMapper implements KernelMapping {
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  /** The keys that come after the columns that `...` stands for. */
  readonly lastKeys: readonly string[]
  readonly plan: ColumnPlan | undefined
  readonly sample = new PathSample()
  private readonly columns: NamedPath[] | undefined
  /** The place of `...` among the named columns, or -1. */
  private readonly othersAt: number
  private readonly names: string[]
  private readonly row: Field[]
  private readonly makeRecord: (row: Field[]) => AnyRecord
  private readonly shaper: ValueShaper
  private readonly builder: FlatRecordBuilder | NestedRecordBuilder
  readonly typeConverter: TypeConverter | undefined
  private readonly embeddedReader: EmbeddedReader | undefined
  private readonly pairNamer: PairNamer | undefined
  private readonly excluder: Excluder | undefined
  private readonly ancestorFields: AncestorFields | undefined
  private readonly pivoters: Pivoter[]
  /** The keys of the elements that hold the pivoted children. */
  private readonly pivotParents: string[]
  readonly exploded: { source: string; steps: Step[]; hasMatched: boolean }[]
  private count = 0
  private kernelRecords: KernelRecords | undefined
  private readonly snake: SnakeNames | undefined

  /** `reporter` receives the repairs of embedded XML. Without one, that must be well-formed. */
  constructor(
    private readonly options: RecordOptions,
    reporter?: Reporter,
  ) {
    const { namespaces, nested, types, pivot, pairs, exclude } = options
    if (nested && (options.columns || options.headers === 'snake'))
      throw new UsageError('nested cannot be combined with columns or headers')
    const listed = options.columns && listColumns(options.columns)
    this.othersAt = listed?.findIndex(({ path }) => path === OTHER_COLUMNS) ?? -1
    const columns = (this.columns = listed?.filter(({ path }) => path !== OTHER_COLUMNS))
    const arrays = options.arrays?.map((text) => columns?.find(({ name }) => name === text)?.path ?? text)
    // A field that takes its name from a value need not be a path.
    const takesAnyName = (pivot ?? pairs) !== undefined
    const pathsOf = (path: string): FieldPath[] =>
      takesAnyName && !isPath(path) ? [literalPath(path)] : parseField(path, 'columns', namespaces)
    this.shaper = new ValueShaper(options, takesAnyName ? arrays?.filter(isPath) : arrays)
    this.typeConverter = types && new TypeConverter(options)
    this.builder = nested
      ? new NestedRecordBuilder(options, this.shaper, this.typeConverter)
      : new FlatRecordBuilder(options, this.shaper)
    this.plan =
      columns &&
      new ColumnPlan(
        columns.map(({ name, path }) => ({ name, paths: pathsOf(path) })),
        this.shaper,
      )
    this.embeddedReader = options.embedded === undefined ? undefined : new EmbeddedReader(options, reporter)
    this.pairNamer = pairs === undefined ? undefined : new PairNamer(pairs, namespaces)
    this.excluder = exclude && new Excluder(exclude, namespaces)
    this.ancestorFields = options.ancestors ? new AncestorFields(options) : undefined
    this.pivoters = pivotersOf(options)
    this.pivotParents = this.pivoters.map(({ parentKey }) => parentKey)
    this.exploded = [options.explode ?? []]
      .flat()
      .map((source) => ({ source, steps: parseElementPath(source, 'explode', namespaces), hasMatched: false }))
    this.snake = options.headers === 'snake' ? new SnakeNames(options.maxColumns) : undefined
    this.names = columns?.map(({ name }) => name) ?? []
    this.row = this.names.map(() => null)
    this.makeRecord = objectMaker(this.names)
    const keys = this.names.map((name) => this.snake?.of(name) ?? name)
    this.keys = columns && !pivot && !options.ancestors && this.othersAt < 0 ? keys : undefined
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
      if (this.exploded.length === 0) return [this.record(view, restore)]
      const records: AnyRecord[] = []
      for (const record of this.explode(view, 0, restore)) {
        if (records.length <= MOST_AT_ONCE) records.push(record)
        else if (!this.typeConverter && this.options.repeated !== 'error') break
      }
      return records.length > MOST_AT_ONCE ? this.explode(view, 0, restore) : records
    } catch (error) {
      throw relocate(error, whereIs(found))
    }
  }

  /** Learns from a record which paths exist, for the message about a path that does not. */
  observe(view: ElementView): void {
    if (this.sample.wantsMore) this.sample.add(view.tape, view.token)
  }

  /** Hands the kernel on to the next mapper. One that is not closed leaves it to the garbage collector. */
  close(): void {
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
      ...Object.keys(options.types ?? {}).flatMap((key) =>
        typeConverter?.matched.has(key) ? [] : unmatchedPath('The typed column', key),
      ),
      ...missing('The path to explode', this.exploded),
      ...missing('The path to pivot', this.pivoters),
      ...missing('The key of pairs', [this.pairNamer]),
      ...[...(this.embeddedReader?.unmatched ?? [])].map((path) => unmatchedPath('The embedded field', path)),
      ...[...(this.excluder?.unmatched ?? [])].map((path) => unmatchedPath('The path to exclude', path)),
    ]
    return { unmatched, paths: this.sample.paths }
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
    let record = this.pivoters.length > 0 ? this.pivoted(view) : this.fields(view, excluder?.apply(view) ?? view)
    for (const [key, value] of this.ancestorFields?.of(view.parent) ?? [])
      if (!Object.hasOwn(record, key)) setOwn<unknown>(record, key, value)
    if (excluder)
      for (const key of Object.keys(record)) if (!this.names.includes(key) && excluder.excludes(key)) delete record[key]
    if (restore) record = restore(record)
    if (!this.options.nested) this.typeConverter?.apply(record)
    if (this.snake === undefined) return record
    const renamed = this.snake.rename(record)
    // A type may be given under either name of its column.
    this.typeConverter?.apply(renamed, record)
    return renamed
  }

  /** The named columns come from the whole element, and the others from the `rest` of it. */
  private fields(view: ElementView, rest: ElementView): AnyRecord {
    const { plan, names, row, othersAt } = this
    if (++this.count === KERNEL_AFTER && canTake('kernelCells', this.options) && suitsKernel({ plan }))
      this.kernelRecords = new KernelRecords(this.options, plan)
    if (plan === undefined)
      return this.kernelRecords?.record(rest.tape, rest.token) ?? this.builder.record(rest.tape, rest.token, rest.scope)
    if (!this.kernelRecords?.fill(view.tape, view.token, row)) plan.fill(view, row)
    if (othersAt < 0) return this.makeRecord(row)

    const record: AnyRecord = {}
    names.slice(0, othersAt).forEach((name, index) => setOwn<unknown>(record, name, row[index]))
    for (const [key, value] of entriesOf(this.builder.record(rest.tape, rest.token, rest.scope))) {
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

  private pivoted(view: ElementView): AnyRecord {
    const kept = this.excluder?.apply(view) ?? view
    const values = new Map<string, Field[]>()
    const taken = new Set<number>()
    for (const pivoter of this.pivoters) pivoter.collect(kept, values, taken)
    const isWhole = values.size === 0 || (this.plan && this.othersAt < 0)
    const record = this.fields(view, isWhole ? kept : onTape(kept, without(kept.tape, kept.token, taken)))
    for (const key of isWhole ? [] : this.pivotParents)
      if (record[key] === '' && !this.names.includes(key)) delete record[key]
    for (const [name, list] of values) {
      const isArray = this.options.arrays?.includes(name)
      const column = this.columns?.findIndex(({ name: key, path }) => path === name && record[key] === null) ?? -1
      if (this.plan && column >= 0) this.plan.matched[column] = true
      const key = column >= 0 ? this.names[column] : numbered(name, (candidate) => Object.hasOwn(record, candidate))
      const value = isArray ? list : list.length === 1 ? list[0] : this.shaper.combine(list, name)
      setOwn(record, key, this.options.nested && this.typeConverter ? this.typeConverter.convert(key, value) : value)
    }
    return record
  }
}
