import { UsageError } from '../core/errors.js'
import { snakeCase } from '../records/columns.js'
import type { PathNode } from '../records/mapping/path-tree.js'
import type { TypeSpec, ValueType } from '../records/row-batch.js'
import { unmatchedPath, type Unmatched } from '../records/unmatched-paths.js'
import { printable } from '../text/printable.js'

const TYPE_NAMES: Partial<Record<string, ValueType>> = {
  string: 'text',
  integer: 'integer',
  number: 'double',
  decimal: 'decimal',
  boolean: 'boolean',
  date: 'timestamptz',
  day: 'date',
}

/** The `types` option of a whole document. A key is the end of a path, such as `line/@qty`, or that in snake case. */
export class DeclaredTypes {
  private readonly rules: { key: string; path: string; type: ValueType; hasMatched: boolean }[]

  constructor(types: Readonly<Record<string, unknown>>) {
    this.rules = Object.entries(types).map(([key, name]) => {
      const type = typeof name === 'string' ? TYPE_NAMES[name] : undefined
      if (!type)
        throw new UsageError(`The type of ${printable(key)} must be one of ${Object.keys(TYPE_NAMES).join(', ')}`)
      return { key, path: key.replace(/[^/@]+:|\/#text$/g, ''), type, hasMatched: false }
    })
    // The longest key is the most specific.
    this.rules.sort((left, right) => right.path.length - left.path.length)
  }

  get unmatched(): Unmatched[] {
    return this.rules.flatMap(({ key, hasMatched }) => (hasMatched ? [] : unmatchedPath('The typed column', key)))
  }

  typeOf(node: PathNode): TypeSpec | undefined {
    const steps = node.chain().map(({ name, isAttribute }) => (isAttribute ? '@' : '') + name.local)
    const endings = (length: number): string[] =>
      steps.slice(-length).map((_, index, last) => last.slice(index).join('/'))
    const rule = this.rules.find(({ path }) => {
      if (/[/@]/.test(path)) return `/${steps.join('/')}`.endsWith(path.startsWith('/') ? path : `/${path}`)
      const name = snakeCase(path)
      return endings(name.split('_').length).some((ending) =>
        [name, name.replace(/_value$/, '')].includes(snakeCase(ending)),
      )
    })
    if (rule) rule.hasMatched = true
    return rule && { type: rule.type }
  }
}
