// The one declaration of which fast paths handle each option. An option that is not listed turns them all off.
import {
  CSV_OPTIONS,
  ELEMENT_TRANSFORM_OPTIONS,
  FILE_OPTIONS,
  INPUT_OPTIONS,
  RUN_OPTIONS,
  SELECT_OPTIONS,
  XML_OPTIONS,
  type OptionName,
} from './options.js'

/**
 * - `kernelRows`: the kernel writes whole rows of CSV, JSON or XML, or for the spool, and no record object is made.
 * - `kernelCells`: the kernel extracts the values of a flat record object.
 * - `kernelEvents`: the kernel makes the events from which a mapping learns and its rows are made.
 * - `directJson`: JSON input is mapped as it is, and is not turned into elements first.
 */
export type FastPath = 'kernelRows' | 'kernelCells' | 'kernelEvents' | 'directJson'

type Routes = readonly FastPath[] | ((options: Record<string, unknown>) => readonly FastPath[])

const ALL: Routes = ['kernelRows', 'kernelCells', 'kernelEvents', 'directJson']
const KERNEL: Routes = ['kernelRows', 'kernelCells', 'kernelEvents']
const AFTER_MAPPING: Routes = ['kernelCells', 'kernelEvents', 'directJson']
const ROWS_AND_CELLS: readonly FastPath[] = ['kernelRows', 'kernelCells']
/** A path of names without prefixes, which is spelled as its key is. */
const PLAIN_PATH = /^(?:[\p{L}_][\p{L}\w.-]*\/)*@?[\p{L}_][\p{L}\w.-]*$/u
/** The kernel never looks inside an excluded element, so it could not tell whether a path below that matches. */
const arePlainAndApart = (paths: string[]): boolean =>
  paths.every((path) => PLAIN_PATH.test(path) && !paths.some((other) => other.startsWith(`${path}/`)))
const each = (routes: Routes, ...names: OptionName[]): object => Object.fromEntries(names.map((name) => [name, routes]))

const ROUTES: Partial<Record<string, Routes>> = {
  // These take effect before a record is mapped, or while it is written.
  ...each(ALL, ...INPUT_OPTIONS, ...SELECT_OPTIONS, ...RUN_OPTIONS, ...FILE_OPTIONS, ...CSV_OPTIONS),
  ...each(AFTER_MAPPING, ...XML_OPTIONS),
  ...each(ALL, 'root', 'declaration', 'sourceColumn', 'infer', 'inference', 'nullValues', 'xsd'),
  ...each(ALL, 'from', 'format', 'offset', 'limit', 'recordName', 'summary', 'jobs', 'shard'),
  ...each(ALL, 'onSummary', 'end', 'maxColumns', 'separator', 'timeZone', 'decimalComma'),
  ...each(['kernelEvents'], 'mapping', 'saveMapping', 'append', 'onDrift', 'lockTimeout', 'dbSchema'),
  ...each(['kernelEvents'], 'markup', 'ignoreNamespaces', 'primaryKey', 'newestBy', 'snapshot', 'onChanged', 'dryRun'),
  ...each(KERNEL, 'trim', 'stripPrefixes', 'repeated', ...ELEMENT_TRANSFORM_OPTIONS),
  // A function must be called once for each value, and the kernel may start a row again.
  types: ({ types }) =>
    Object.values(types as object).some((type) => typeof type === 'function' || /^base64$|:/.test(type as string))
      ? AFTER_MAPPING
      : ALL,
  explode: ROWS_AND_CELLS,
  rowsPerFile: ({ format }) => (format === 'xml' ? AFTER_MAPPING : ALL),
  embedded: ['kernelCells'],
  ancestors: ({ nested, columns, pivot }) => (nested || columns || pivot ? ['kernelCells'] : ROWS_AND_CELLS),
  arrays: ['kernelRows'],
  pivot: ({ nested, explode, exclude, arrays }) =>
    nested || explode || exclude || arrays ? ['kernelCells'] : ROWS_AND_CELLS,
  exclude: ({ exclude, columns, namespaces }) =>
    !columns && !namespaces && arePlainAndApart(exclude as string[]) ? ROWS_AND_CELLS : ['kernelCells'],
  columns: ({ columns }) => {
    const paths = Object.values(columns as object) as string[]
    if (paths.includes('...')) return ['kernelCells']
    // In JSON, a path without predicates is simply a key.
    return paths.some((path) => /\[[^\]]*[^\d\]][^\]]*\]|(?:^|=)\.\/\//.test(path)) ? KERNEL : ALL
  },
  validate: ['kernelCells', 'directJson'],
  refusesPages: ALL,
  nested: ({ format, infer }) => (format === 'jsonl' && !infer ? ['kernelRows', 'directJson'] : ['directJson']),
  headers: ALL,
}

/** Whether a fast path handles every option that is set. A listed option that is `false` is not set, unless its default is true. */
export function canTake(path: FastPath, options: object): boolean {
  return Object.entries(options).every(([name, value]) => {
    const routes = ROUTES[name]
    if (value === undefined || (value === false && routes && name !== 'selfClosing')) return true
    return (typeof routes === 'function' ? routes({ ...options }) : routes)?.includes(path)
  })
}
