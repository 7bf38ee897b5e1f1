// The `types` option, in terms of columns.
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'
import { snakeCase } from '../text/snake-case.js'
import { labelOf, type Path } from '../paths/element-path.js'
import { isFromXsd } from './conversion.js'
import { Form } from './form-bits.js'
import type { ColumnType, ValueOptions, ValueType } from './types.js'
import { decimalType, DEFAULT_SCALE, filledForms, INT64_PRECISION, type ValueStats } from './value-stats.js'

const COLUMN_TYPES: Partial<Record<string, ValueType>> = {
  string: 'text',
  integer: 'integer',
  number: 'double',
  decimal: 'decimal',
  boolean: 'boolean',
  date: 'timestamptz',
  day: 'date',
}

/** The type of the column for a type of the `types` option. A function and `base64` have none. */
export function columnTypeFor(declared: unknown): ColumnType | undefined {
  const type = typeof declared === 'string' ? COLUMN_TYPES[declared.split(':')[0]] : undefined
  return type && { type, isCast: true, declared: declared as string }
}

interface Rule {
  key: string
  path: string
  type: ColumnType
  hasMatched: boolean
}

function matches({ path }: Rule, labels: string[]): boolean {
  if (/[/@]/.test(path)) return `/${labels.join('/')}`.endsWith(path.startsWith('/') ? path : `/${path}`)
  const name = snakeCase(path)
  const last = labels.slice(-name.split('_').length)
  const endings = last.map((_, index) => snakeCase(last.slice(index).join('/')))
  return endings.includes(name) || endings.includes(name.replace(/_value$/, ''))
}

/** The `types` option of a whole document. A key is the end of a path, such as `line/@qty`, or that in snake case. */
export class DeclaredTypes {
  private readonly rules: Rule[]

  constructor(types: Readonly<Record<string, unknown>> = {}) {
    this.rules = Object.entries(types).map(([key, name]) => {
      const type = columnTypeFor(name)
      if (!type)
        throw new UsageError(`The type of ${printable(key)} must be one of ${Object.keys(COLUMN_TYPES).join(', ')}`)
      return { key, path: key.replace(/[^/@]+:|\/#text$/g, ''), type, hasMatched: false }
    })
    // The longest key is the most specific.
    this.rules.sort((left, right) => right.path.length - left.path.length)
  }

  get isEmpty(): boolean {
    return this.rules.length === 0
  }

  /** The keys that no path has matched. */
  get unmatched(): string[] {
    return this.rules.flatMap(({ key, hasMatched }) => (hasMatched ? [] : key))
  }

  typeOf(path: Path): ColumnType | undefined {
    if (this.isEmpty) return undefined
    const labels = path.map(labelOf)
    const rule = this.rules.find((one) => matches(one, labels))
    if (rule) rule.hasMatched = true
    return rule?.type
  }
}

/** The type for a declared one. A decimal needs the digits of its values, and a time takes the narrowest type that they all have. */
export function declaredType(declared: ColumnType, stats: ValueStats, { timeZone }: ValueOptions): ColumnType {
  if (declared.type === 'decimal' && declared.scale === undefined) {
    // By an XSD, every delivery should get the same type.
    const room = isFromXsd(declared) && {
      whole: Math.max(stats.whole, INT64_PRECISION),
      scale: Math.max(stats.scale, DEFAULT_SCALE),
    }
    return { ...declared, ...decimalType({ ...stats, ...room }) }
  }
  const forms = filledForms(stats)
  const isLocal = timeZone === undefined && (forms & Form.Timestamp) !== 0
  if (declared.type === 'timestamptz' && isFromXsd(declared) && isLocal)
    return { ...declared, type: forms === Form.Timestamp ? 'timestamp' : 'text' }
  if (declared.declared !== 'date') return declared
  return {
    ...declared,
    type: forms === Form.Date ? 'date' : isLocal && forms === Form.Timestamp ? 'timestamp' : 'timestamptz',
  }
}
