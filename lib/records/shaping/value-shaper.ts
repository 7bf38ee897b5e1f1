// What is common to every way of making a record: trimming, and what repeats give.
import { XmlError } from '../../core/errors.js'
import { parseField } from '../../paths/parse.js'
import { trimSpace } from '../../text/characters.js'
import { truncate } from '../../text/printable.js'
import type { Field, RecordOptions } from '../record.js'

/** Applies the options that shape values. */
export class ValueShaper {
  private readonly arrays = new Set<string>()
  private readonly trims: boolean

  /** `arrays` holds paths only: a column's name has been replaced with its path. */
  constructor(
    private readonly options: RecordOptions,
    arrays = options.arrays ?? [],
  ) {
    this.trims = options.trim ?? false
    for (const text of arrays) {
      for (const { steps, take } of parseField(text, 'arrays', options.namespaces)) {
        const locals = steps.map(({ name }) => name.local ?? '*')
        this.arrays.add((typeof take === 'object' ? [...locals, `@${take.local}`] : locals).join('/'))
      }
    }
  }

  value(text: string): string {
    return this.trims ? trimSpace(text) : text
  }

  /** Whether the element or attribute at a path, given without prefixes or predicates, always gives an array. */
  isArray(path: string): boolean {
    return this.arrays.has(path)
  }

  /** What the values of a repeated element give, for the field `key`. */
  combine<Value>(values: Field<Value>[], key: string): Field<Value | string> {
    const { repeated = 'array', separator = '|' } = this.options
    if (repeated === 'array') return values
    if (repeated === 'error')
      throw new XmlError('REPEATED_VALUE', `The field ${truncate(key)} has ${values.length} values`)
    if (repeated !== 'join') return values[repeated === 'first' ? 0 : values.length - 1]
    const flat = (values as unknown[]).flat(Infinity)
    return flat
      .map((value) => (typeof value === 'object' && value !== null ? JSON.stringify(value) : value))
      .join(separator)
  }
}
