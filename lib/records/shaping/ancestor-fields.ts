import { entriesOf, getOrMake } from '../../core/objects.js'
import { ancestorElement } from '../../splitter/ancestor-element.js'
import type { Ancestor } from '../../splitter/element-view.js'
import type { Field, RecordOptions } from '../record.js'
import { FlatRecordBuilder } from './flat-record.js'
import { PrefixUnifier } from './prefixes.js'
import { ValueShaper } from './value-shaper.js'

/** Applies `ancestors`: the attributes and earlier single children of each ancestor, under keys that start with `../`. */
export class AncestorFields {
  private readonly builder: FlatRecordBuilder
  private readonly known = new WeakMap<Ancestor, [string, Field][]>()

  constructor(
    options: RecordOptions,
    private readonly prefixes: PrefixUnifier | undefined,
  ) {
    this.builder = new FlatRecordBuilder(options, new ValueShaper(options, []))
  }

  of(parent: Ancestor | undefined): [string, Field][] {
    if (parent === undefined) return []
    return getOrMake(this.known, parent, () => {
      const children = new Map([...parent.children].filter(([, same]) => same.length === 1))
      const { tag, scope, replaced, dropped } = parent
      const element = ancestorElement({ tag, scope, replaced, dropped, children, parent: undefined })
      const view = { tape: element, token: 0, scope, parent: undefined, origin: undefined }
      const { tape } = this.prefixes?.needsRenaming(view) ? this.prefixes.rename(view) : view
      const own = entriesOf(this.builder.record(tape, 0, scope))
      return [...own.filter(([key]) => key !== '#text'), ...this.of(parent.parent)].map(([key, value]) => [
        `../${key}`,
        value,
      ])
    })
  }
}
