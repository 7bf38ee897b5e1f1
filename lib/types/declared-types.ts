// The `types` option, in terms of columns.
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'
import { snakeCase } from '../text/snake-case.js'
import { labelOf, showPath, type Path } from '../paths/element-path.js'
import { mapColumns, type Column, type Schema } from '../tables/schema/schema.js'
import type { ColumnType, ValueType } from './types.js'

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

const familyOf = (type: ValueType): string => (/date|time/.test(type) ? 'time' : type)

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

  /** A stored schema whose columns take their values as declared. A type that contradicts it is refused. */
  applyTo(schema: Schema): Schema {
    const apply = (column: Column): Column => {
      const declared = column.role === 'value' ? this.typeOf(column.path as Path) : undefined
      if (!declared) return column
      if (familyOf(declared.type) === familyOf(column.type)) return { ...column, ...declared, type: column.type }
      const path = showPath(column.path as Path)
      throw new UsageError(printable(`types makes ${path} ${declared.type}, but the mapping has it as ${column.type}`))
    }
    return this.isEmpty ? schema : mapColumns(schema, apply)
  }
}
