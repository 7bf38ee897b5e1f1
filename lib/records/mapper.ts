import { relocate, UsageError } from '../core/errors.js'
import { numbered, objectMaker, setOwn } from '../core/objects.js'
import { canTake } from '../core/option-routes.js'
import { onTape, without } from '../elements/views.js'
import { parseElementPath, parseField, type Step } from '../paths/parse.js'
import { whereIs, type ElementView } from '../split/element-view.js'
import { listColumns, SnakeNames, type NamedPath } from './columns.js'
import { KernelRecords } from './kernel/kernel-records.js'
import { suitsKernel } from './kernel/kernel-rows.js'
import { PathSample } from './path-sample.js'
import type { AnyRecord, Field, RecordOptions } from './record.js'
import { ColumnPlan } from './shaping/column-plan.js'
import { explode } from './shaping/explode.js'
import { FlatRecordBuilder } from './shaping/flat-record.js'
import { NestedRecordBuilder } from './shaping/nested-record.js'
import { pivotersOf, type Pivoter } from './shaping/pivot.js'
import { ValueShaper } from './shaping/value-shaper.js'
import { TypeConverter } from './type-converter.js'
import { unmatchedPath, type UnmatchedPaths } from './unmatched-paths.js'

/** A kernel takes as long to set up as it saves on about this many records. */
const KERNEL_AFTER = 200

/** Turns elements into records: the logic of `elementToRecord`. */
export class RecordMapper {
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  readonly plan: ColumnPlan | undefined
  readonly sample = new PathSample()
  private readonly columns: NamedPath[] | undefined
  private readonly names: string[]
  private readonly row: Field[]
  private readonly makeRecord: (row: Field[]) => AnyRecord
  private readonly shaper: ValueShaper
  private readonly builder: FlatRecordBuilder | NestedRecordBuilder
  private readonly typeConverter: TypeConverter | undefined
  private readonly pivoters: Pivoter[]
  /** The keys of the elements that hold the pivoted children. */
  private readonly pivotParents: string[]
  private readonly exploded: Step[] | undefined
  private hasExploded = false
  private count = 0
  private kernelRecords: KernelRecords | undefined
  private readonly snake: SnakeNames | undefined

  constructor(private readonly options: RecordOptions) {
    const { namespaces, nested, types, pivot } = options
    if (nested && (options.columns || options.headers === 'snake'))
      throw new UsageError('nested cannot be combined with columns or headers')
    const columns = (this.columns = options.columns && listColumns(options.columns))
    const arrays = options.arrays?.map((text) => columns?.find(({ name }) => name === text)?.path ?? text)
    this.shaper = new ValueShaper(options, pivot ? arrays?.filter((text) => /^[\w/@:.-]+$/.test(text)) : arrays)
    this.typeConverter = types && new TypeConverter(options)
    this.builder = nested
      ? new NestedRecordBuilder(options, this.shaper, this.typeConverter)
      : new FlatRecordBuilder(options, this.shaper)
    this.plan =
      columns &&
      new ColumnPlan(
        columns.map(({ name, path }) => ({ name, paths: parseField(path, 'columns', namespaces) })),
        this.shaper,
      )
    this.pivoters = pivotersOf(options)
    this.pivotParents = this.pivoters.map(({ parentKey }) => parentKey)
    this.exploded = options.explode === undefined ? undefined : parseElementPath(options.explode, 'explode', namespaces)
    this.snake = options.headers === 'snake' ? new SnakeNames(options.maxColumns) : undefined
    this.names = columns?.map(({ name }) => name) ?? []
    this.row = this.names.map(() => null)
    this.makeRecord = objectMaker(this.names)
    this.keys = columns && !pivot ? this.names.map((name) => this.snake?.of(name) ?? name) : undefined
  }

  /** The records for an element: one, or with `explode` any number. If one of them is refused, none is given. */
  map(view: ElementView): AnyRecord[] {
    try {
      this.observe(view)
      if (this.exploded === undefined) return [this.record(view)]
      const tapes = explode(view.tape, view.token, view.scope, this.exploded, () => (this.hasExploded = true))
      return Array.from(tapes, (tape) => this.record(onTape(view, tape)))
    } catch (error) {
      throw relocate(error, whereIs(view))
    }
  }

  /** Learns from a record which paths exist, for the message about a path that does not. */
  observe(view: ElementView): void {
    if (this.sample.wantsMore) this.sample.add(view.tape, view.token)
  }

  get unmatchedPaths(): UnmatchedPaths {
    this.kernelRecords?.rows.markMatched()
    const { columns = [], plan, typeConverter, pivoters, options } = this
    const unmatched = [
      ...columns.filter((_, index) => !plan?.matched[index]).map(({ path }) => unmatchedPath('The column', path)),
      ...Object.keys(options.types ?? {})
        .filter((key) => !typeConverter?.matched.has(key))
        .map((key) => unmatchedPath('The typed column', key)),
      ...(options.explode !== undefined && !this.hasExploded
        ? [unmatchedPath('The path to explode', options.explode)]
        : []),
      ...pivoters.flatMap(({ hasMatched, source }) => (hasMatched ? [] : unmatchedPath('The path to pivot', source))),
    ]
    return { unmatched, paths: this.sample.paths }
  }

  private record(view: ElementView): AnyRecord {
    const record = this.pivoters.length > 0 ? this.pivoted(view) : this.plain(view)
    if (!this.options.nested) this.typeConverter?.apply(record)
    if (this.snake === undefined) return record
    const renamed = this.snake.rename(record)
    // A type may be given under either name of its column.
    this.typeConverter?.apply(renamed, record)
    return renamed
  }

  private plain(view: ElementView): AnyRecord {
    const { plan, names, row } = this
    if (plan === undefined) return this.builder.record(view.tape, view.token, view.scope)
    if (++this.count === KERNEL_AFTER && canTake('kernelCells', this.options) && suitsKernel(plan))
      this.kernelRecords = new KernelRecords(this.options, plan, names)
    if (!this.kernelRecords?.fill(view.tape, view.token, row)) plan.fill(view, row)
    return this.makeRecord(row)
  }

  private pivoted(view: ElementView): AnyRecord {
    const values = new Map<string, Field[]>()
    const taken = new Set<number>()
    for (const pivoter of this.pivoters) pivoter.collect(view, values, taken)
    const isWhole = values.size === 0 || this.plan
    const record = this.plain(isWhole ? view : onTape(view, without(view.tape, view.token, taken)))
    for (const key of isWhole ? [] : this.pivotParents) if (record[key] === '') delete record[key]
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
