import { Deduper, type DedupeOptions } from '../elements/dedupe.js'
import { withoutEmpty } from '../elements/remove-empty.js'
import type { SchemaValidator } from '../elements/schema.js'
import type { Namespaces } from '../select/path.js'
import type { ElementView } from '../select/view.js'

/** What a job does to each element before it makes a record of it, in this order. */
export interface RefiningOptions {
  /** An XSD that each element must be valid against, as for `validateSchema`. */
  schema?: string | Uint8Array
  /** Drops repeated children: `true`, a `by` of `dedupeChildren`, or all its options. */
  dedupe?: boolean | DedupeOptions['by'] | DedupeOptions
  /** Drops empty descendants, as `removeEmpty` does. */
  removeEmpty?: boolean
}

/** The names of `RefiningOptions`. */
export const REFINING_OPTIONS = ['schema', 'dedupe', 'removeEmpty'] as const

/** The stages from elements to elements, put together. */
export class Refiner {
  private readonly deduper: Deduper | undefined
  private validator: SchemaValidator | undefined

  constructor(private readonly options: RefiningOptions & { namespaces?: Namespaces }) {
    const { dedupe, namespaces } = options
    if (dedupe)
      this.deduper = new Deduper({
        namespaces,
        ...(dedupe === true ? {} : typeof dedupe === 'object' ? dedupe : { by: dedupe }),
      })
  }

  /** Loads the schema, if there is one. */
  async open(): Promise<this> {
    const { schema } = this.options
    if (schema !== undefined)
      this.validator = await (await import('../elements/schema.js')).SchemaValidator.load(schema)
    return this
  }

  /** Whether it has nothing to do. */
  get isIdle(): boolean {
    return !this.validator && !this.deduper && !this.options.removeEmpty
  }

  /** Gives the same view if nothing changed. */
  refine(view: ElementView): ElementView {
    this.validator?.validate(view)
    const deduped = this.deduper?.apply(view) ?? view
    return this.options.removeEmpty ? withoutEmpty(deduped) : deduped
  }

  close(): void {
    this.validator?.close()
    this.validator = undefined
  }
}
