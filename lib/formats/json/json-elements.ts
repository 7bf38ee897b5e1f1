// Options that work on elements take JSON by way of one. That must change neither its keys nor the types of its values.
import { entriesOf, getOwn, isPlainObject, setOwn } from '../../core/objects.js'
import { isPath } from '../../paths/parse.js'
import { flattenColumns, listColumns, OTHER_COLUMNS, type NamedColumn } from '../../records/columns.js'
import type { Restore } from '../../records/mapper.js'
import type { AnyRecord, Columns, RecordOptions } from '../../records/record.js'
import { keyBelow } from '../../records/shaping/record-paths.js'
import { WrittenNumber } from '../../core/values.js'
import { encodeLocalName, isPortableName, isQualifiedName } from '../../text/names.js'
import { isDecimal } from '../../text/typed.js'

const encodeKey = (key: string): string =>
  isPortableName(key.replace(/^@/, '')) || key === '#text' ? key : encodeLocalName(key)

/** The options with each key that is no XML name spelled as its element has it. */
export function withElementNames<Options extends RecordOptions>(options: Options): Options {
  const encode = (path: string): string =>
    (isPath(path) && !path.split('/').some((step) => isQualifiedName(step) && !isPortableName(step))) ||
    path === OTHER_COLUMNS
      ? path
      : path.split('/').map(encodeKey).join('/')
  const { columns, arrays, explode, exclude } = options
  const named = columns && listColumns(columns)
  const encodeAll = (all: NamedColumn[]): Columns =>
    all.some(({ isDeclared }) => isDeclared)
      ? Object.fromEntries(
          all.map(({ name, isDeclared, ...column }) => [
            name,
            isDeclared
              ? { ...column, path: encode(column.path), columns: column.columns && encodeAll(column.columns) }
              : encode(column.path),
          ]),
        )
      : all.map(({ name, path }) => `${name}=${encode(path)}`)
  return {
    ...options,
    columns: named && flattenColumns(named).some(({ path }) => encode(path) !== path) ? encodeAll(named) : columns,
    arrays: arrays?.map((path) => (named?.some(({ name }) => name === path) ? path : encode(path))),
    explode: explode && [explode].flat().map(encode),
    exclude: exclude?.map(encode),
  }
}

/** What is needed to give the records that come from one JSON value their own keys and types again. */
export function restorerFor(source: AnyRecord, options: RecordOptions, toNumber: (digits: string) => unknown): Restore {
  const keys = new Map<string, string>()
  /** For each path in the element: the type of its values, if they all have one. */
  const types = new Map<string, string>()
  const learn = (value: unknown, path: string): void => {
    if (Array.isArray(value)) return value.forEach((entry) => learn(entry, path))
    if (isPlainObject(value)) {
      for (const [key, member] of Object.entries(value)) {
        const steps = key.split('/')
        for (const step of steps) if (encodeKey(step) !== step) keys.set(encodeKey(step), step)
        learn(member, key === '#text' && path !== '' ? path : keyBelow(path, steps.map(encodeKey).join('/')))
      }
    } else if (value !== null) {
      const type = value instanceof WrittenNumber ? 'number' : typeof value
      types.set(path, (types.get(path) ?? type) === type ? type : 'string')
    }
  }
  learn(source, '')
  const columns = listColumns(options.columns ?? [])
  const paths = new Map(columns.map(({ name, path }) => [name, path.replace(/\[[^[\]]*\]/g, '')]))

  const restore = (value: unknown, path: string): unknown => {
    if (Array.isArray(value))
      return Object.assign(
        value,
        value.map((entry) => restore(entry, path)),
      )
    if (typeof value === 'string') {
      const type = types.get(path)
      return type === 'number' && isDecimal(value)
        ? toNumber(value)
        : type === 'boolean' && /^(?:true|false)$/.test(value)
          ? value === 'true'
          : value
    }
    if (!isPlainObject(value)) return value
    const restored: AnyRecord = {}
    for (const [key, member] of entriesOf(value)) {
      const own =
        path === '' && paths.has(key)
          ? key
          : key
              .split('/')
              .map((step) => keys.get(step) ?? step)
              .join('/')
      const inner = key === '#text' && path !== '' ? path : keyBelow(path, (path === '' && paths.get(key)) || key)
      const isDeclared = path === '' && columns.some((column) => column.isDeclared && column.name === key)
      const hasType = isDeclared || (options.nested && getOwn(options.types ?? {}, inner))
      setOwn(restored, own, hasType ? member : restore(member, inner))
    }
    return restored
  }
  return (record) => restore(record, '') as AnyRecord
}
