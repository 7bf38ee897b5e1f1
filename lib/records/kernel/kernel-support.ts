// What the kernel can do for records. Anything else is done in TypeScript, with the same result.
import { isPlainObject } from '../../core/objects.js'
import { Size } from '../../parser/memory-layout.js'
import { isSelective } from '../../paths/step-matching.js'
import { OTHER_COLUMNS } from '../columns.js'
import type { RecordOptions } from '../record.js'
import { areSimple } from './column-tree.js'
import { KernelPivot } from './kernel-pivot.js'
import type { KernelMapping } from './row-plan.js'

/** The options of records, with those of their output. */
export type RowOptions = RecordOptions & {
  format?: string
  infer?: boolean
  rowsPerFile?: number
  selfClosing?: boolean
}

const NEED_A_RECORD = ['validate', 'pairs', 'embedded']
const RESTYLE_XML = ['indent', 'cdata', 'escapeQuotes', 'escapeChars', 'ascii']
/** A path of names without prefixes, which is spelled as its key is. */
const SIMPLE_PATH = /^(?:[\p{L}_][\p{L}\w.-]*\/)*@?[\p{L}_][\p{L}\w.-]*$/u

/** The kernel never looks inside an excluded element, so it could not tell whether a path below that matches. */
const areSimpleAndApart = (paths: readonly string[]): boolean =>
  paths.every((path) => SIMPLE_PATH.test(path) && !paths.some((other) => other.startsWith(`${path}/`)))

/** A function must be called once for each value, and the kernel may start a row again. */
const needsRecord = (type: unknown): boolean => typeof type === 'function' || /^base64$|:/.test(type as string)

const declaredTypes = (columns: unknown): unknown[] =>
  Object.values(columns ?? {}).flatMap((column) =>
    isPlainObject(column) ? [column.type, ...declaredTypes(column.columns)] : [],
  )

/** Whether it can write whole rows: of CSV, JSON or XML, for the spool, or for a script's objects. */
export function canWriteRows(options: RowOptions): boolean {
  const { columns, nested, types, pivot, exclude, ancestors, format } = options
  const isSet = (name: string): boolean => (Reflect.get(options, name) ?? false) !== false
  if ([...NEED_A_RECORD, ...RESTYLE_XML].some(isSet) || options.selfClosing !== undefined) return false
  if (format === 'xml' && options.rowsPerFile) return false
  const listed: unknown[] = Object.values(columns ?? {})
  const hasStructure = nested || listed.some(isPlainObject)
  if (listed.includes(OTHER_COLUMNS) || (hasStructure && (format !== 'jsonl' || options.infer))) return false
  if ([...Object.values(types ?? {}), ...declaredTypes(columns)].some(needsRecord)) return false
  if (pivot && (nested || options.explode || exclude || options.arrays)) return false
  if (ancestors && (nested || columns || pivot)) return false
  return !exclude || (!columns && !options.namespaces && areSimpleAndApart(exclude))
}

/** Whether it can read the fields of a record that TypeScript then finishes. A nested one gets its types while it is built. */
export function canReadFields({ pairs, nested, types }: RecordOptions): boolean {
  return pairs === undefined && !(nested && types)
}

/** Whether it can follow the paths of a mapping. */
export function canFollowPaths(mapping: Pick<KernelMapping, 'plan' | 'exploded' | 'pivotFields'>): boolean {
  const { plan, exploded = [], pivotFields } = mapping
  const steps = exploded.flatMap((path) => path.steps)
  return (
    (!pivotFields || KernelPivot.for(pivotFields) !== undefined) &&
    areSimple(plan?.columns ?? []) &&
    !(pivotFields && plan?.nested.length) &&
    steps.length <= Size.MaxExplodeSteps &&
    !steps.some(isSelective) &&
    exploded.every((path) => path.steps.length > 0)
  )
}
