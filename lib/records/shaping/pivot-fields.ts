// Puts the fields of pivoted children into records.
import { HINTS } from '../../core/codes.js'
import { problemAt } from '../../core/errors.js'
import { entriesOf, getOrMake, setOwn } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import { onTape, without } from '../../elements/views.js'
import type { ElementView } from '../../splitter/element-view.js'
import { truncate } from '../../text/printable.js'
import type { AnyRecord, Field, RecordOptions } from '../record.js'
import { KeyOwners } from './key-owners.js'
import { pivotersOf, type Pivoter } from './pivot.js'
import { PivotReader } from './pivot-reader.js'
import type { ValueShaper } from './value-shaper.js'

/** The pivoted children of one element. */
export interface Pivoted {
  /** For the pivots below each parent: the value for each name. */
  fields: [origin: string, values: Map<string, Field>][]
  /** The tokens of the children that gave them. */
  taken: Set<number>
}

/** Applies the `pivot` option. */
export class PivotFields {
  readonly pivoters: Pivoter[]
  readonly keys: KeyOwners
  /** Pivots with the same parent share their names, as `str` and `int` do in a list of settings. */
  private readonly readers: PivotReader[]

  constructor(options: RecordOptions, shaper: ValueShaper, reporter: Reporter | undefined) {
    this.pivoters = pivotersOf(options)
    const byParent = new Map<string, Pivoter[]>()
    for (const pivoter of this.pivoters) getOrMake(byParent, pivoter.parentKey, () => []).push(pivoter)
    this.readers = [...byParent.values()].map((pivoters) => new PivotReader(pivoters, shaper, options))
    this.keys = new KeyOwners((name, key, origin) => {
      const kind = origin === '' ? 'field' : 'pivoted field'
      const message = `The ${kind} ${truncate(name)} has the key ${truncate(key)}, since another field has its name`
      reporter?.report(problemAt('KEY_CLASH', `${message}. ${HINTS.KEY_CLASH}`))
    })
  }

  read(view: ElementView): Pivoted {
    const taken = new Set<number>()
    return { fields: this.readers.map((reader) => [reader.parentKey, reader.read(view, taken)]), taken }
  }

  /** The element without its pivoted children. */
  restOf(view: ElementView, { taken }: Pivoted): ElementView {
    return taken.size === 0 ? view : onTape(view, without(view.tape, view.token, taken))
  }

  /** One record of an element's own fields and its pivoted ones. `finish` gives the value for a pivoted key. */
  merge(own: AnyRecord, { fields }: Pivoted, finish?: (key: string, value: Field) => unknown): AnyRecord {
    const record: AnyRecord = {}
    for (const [name, value] of entriesOf(own)) {
      // An element that held nothing but pivoted children is no field.
      const isEmptied =
        isBlankField(value) && fields.some(([parentKey, values]) => parentKey === name && values.size > 0)
      if (!isEmptied) setOwn(record, this.keys.keyOf('', name, record), value)
    }
    for (const [origin, values] of fields) {
      for (const [name, value] of values) {
        const key = this.keys.keyOf(origin, name, record)
        setOwn(record, key, finish ? finish(key, value) : value)
      }
    }
    return record
  }
}

const isBlankField = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(isBlankField) : value === '' || value === null
