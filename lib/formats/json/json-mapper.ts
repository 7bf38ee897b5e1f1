import { getOwn, isPlainObject, keysOf, objectOf, setOwn } from '../../core/objects.js'
import { listColumns, OTHER_COLUMNS, SnakeNames, type NamedColumn } from '../../records/columns.js'
import type { AnyRecord, RecordOptions } from '../../records/record.js'
import { TypeConverter } from '../../records/type-converter.js'
import { unmatchedPath, type UnmatchedPaths } from '../../records/unmatched-paths.js'
import { trimSpace } from '../../text/characters.js'
import { truncate } from '../../text/printable.js'

const MAX_PATHS = 500
/** A path with a predicate other than a position, or one that starts at any depth. In JSON, any other is simply a key. */
const SEARCHING_PATH = /\[[^\]]*[^\d\]][^\]]*\]|(?:^|=)\.\/\//
const FOR_WHOLE_ELEMENTS = ['schema', 'dedupe', 'removeEmpty', 'embedded', 'exclude', 'ancestors']
const FOR_CHILD_ELEMENTS = ['repeated', 'arrays', 'explode', 'pivot', 'pairs', 'stripPrefixes']

function trimmed(value: unknown): unknown {
  if (typeof value === 'string') return trimSpace(value)
  if (Array.isArray(value)) return value.map(trimmed)
  return isPlainObject(value)
    ? objectOf(
        keysOf(value),
        keysOf(value).map((key) => trimmed(value[key])),
      )
    : value
}

/** Applies `columns`, `trim`, `types` and `headers` to records that came from JSON. A column's path is simply a key. */
export class JsonMapper {
  /** Whether it can do all that some options ask. Otherwise each record has to become an element first. */
  static suits(options: RecordOptions): boolean {
    const isKey = (path: unknown): boolean =>
      typeof path === 'string' && path !== OTHER_COLUMNS && !SEARCHING_PATH.test(path)
    const needsElements = [...FOR_WHOLE_ELEMENTS, ...FOR_CHILD_ELEMENTS].some((name) => Reflect.get(options, name))
    return !needsElements && Object.values(options.columns ?? {}).every(isKey)
  }

  readonly keys: readonly string[] | undefined
  /** Some of the keys that records have had. */
  private readonly paths = new Set<string>()
  private readonly columns: NamedColumn[] | undefined
  private readonly typedKeys: string[]
  private readonly missing: Set<string>
  private readonly typeConverter: TypeConverter | undefined
  private readonly snake: SnakeNames | undefined

  constructor(private readonly options: RecordOptions) {
    const { columns, types, headers, maxColumns } = options
    this.columns = columns && listColumns(columns)
    this.typedKeys = options.nested ? [] : Object.keys(types ?? {})
    this.missing = new Set(this.columns?.map(({ path }) => path))
    this.typeConverter = types && new TypeConverter(options)
    this.snake = headers === 'snake' ? new SnakeNames(maxColumns) : undefined
    this.keys = this.columns?.map(({ name }) => this.snake?.of(name) ?? name)
  }

  get unmatchedPaths(): UnmatchedPaths {
    const unmatched = [...this.missing].map((path) => ({ subject: `The column ${truncate(path)}`, path }))
    for (const key of this.typedKeys)
      if (!this.typeConverter?.matched.has(key)) unmatched.push(unmatchedPath('The typed column', key))
    return { unmatched, paths: [[...this.paths]] }
  }

  pick(whole: AnyRecord): AnyRecord {
    let record = whole
    if (this.columns) {
      record = {}
      for (const { name, path } of this.columns) {
        if (Object.hasOwn(whole, path)) this.missing.delete(path)
        setOwn<unknown>(record, name, getOwn(whole, path) ?? null)
      }
      if (this.missing.size > 0 && this.paths.size < MAX_PATHS)
        for (const key of Object.keys(whole)) this.paths.add(key)
    }
    if (this.options.trim) record = trimmed(record) as AnyRecord
    this.typeConverter?.apply(record)
    if (this.snake === undefined) return record
    const renamed = this.snake.rename(record)
    // A type may be given under either name of its column.
    this.typeConverter?.apply(renamed, record)
    return renamed
  }
}
