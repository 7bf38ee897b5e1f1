// Elements that announce deletions, and the event that stands for each.
import { XmlError } from '../../core/errors.js'
import type { Scope, Tape } from '../../parser/index.js'
import { parseField } from '../../paths/parse.js'
import type { Field, RecordOptions } from '../../records/record.js'
import { ColumnPlan } from '../../records/shaping/column-plan.js'
import { ValueShaper } from '../../records/shaping/value-shaper.js'
import { isBlank } from '../../text/characters.js'
import type { DeletionRule } from './key-rules.js'

/** What the bytes of a `Deletion` event hold, as JSON. */
export interface Deletion {
  /** The `element` of its key rule. */
  element: string
  /** The values of each key that it names. */
  keys: string[][]
  /** Present if it names none: the path that lacks its one value. */
  lacking?: string
}

/** Reads the keys in the elements of one rule. */
export class DeletionReader {
  private readonly plan: ColumnPlan

  constructor(
    private readonly element: string,
    readonly rule: DeletionRule,
    { namespaces, trim }: Pick<RecordOptions, 'namespaces' | 'trim'>,
  ) {
    const columns = rule.keys.map((name) => ({ name, paths: parseField(name, 'hardDelete', namespaces) }))
    this.plan = new ColumnPlan(columns, new ValueShaper({ namespaces, trim }, []))
  }

  /** `scope` is the one inside the element. If the key is one value, the element may list several. */
  read(tape: Tape, token: number, scope: Scope): Deletion {
    const { element, rule } = this
    if (tape.close(token) <= token)
      throw new XmlError('RECORD_TOO_LARGE', `An element at ${rule.path} is too large for a deletion`)
    const fields: Field[] = rule.keys.map(() => null)
    this.plan.fill({ tape, token, scope, parent: undefined, origin: undefined }, fields)
    const keys = fields.length === 1 ? (fields as unknown[]).flat(Infinity).map((value) => [value]) : [fields]
    const missing = keys
      .map((key) => key.findIndex((value) => typeof value !== 'string' || isBlank(value)))
      .find((at) => at >= 0)
    return missing === undefined
      ? { element, keys: keys as string[][] }
      : { element, keys: [], lacking: rule.keys[missing] }
  }
}
