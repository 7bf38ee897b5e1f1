import type { Reporter } from '../../core/reporter.js'
import { DuplicateRemover, type DedupeOptions } from '../../elements/duplicate-children.js'
import { withoutEmpty } from '../../elements/empty-elements.js'
import type { SchemaValidator } from '../../elements/schema-validator.js'
import type { Namespaces } from '../../paths/syntax.js'
import type { ElementView } from '../../splitter/element-view.js'
import { checkHeapFor } from '../../splitter/record-memory.js'

/** What a job does to each element before it makes a record of it, in this order. */
export interface ElementTransformOptions {
  /** An XSD that each element must be valid against, as for `validateSchema`. */
  schema?: string | Uint8Array
  /** Drops repeated children: `true`, a `by` of `dedupeChildren`, or all its options. */
  dedupe?: boolean | DedupeOptions['by'] | DedupeOptions
  /** Drops empty descendants, as `removeEmpty` does. */
  removeEmpty?: boolean
}

/** The stages from elements to elements, put together. */
export class ElementTransforms {
  private readonly duplicateRemover: DuplicateRemover | undefined
  private validator: SchemaValidator | undefined

  constructor(private readonly options: ElementTransformOptions & { namespaces?: Namespaces }) {
    const { dedupe, namespaces } = options
    if (dedupe)
      this.duplicateRemover = new DuplicateRemover({
        namespaces,
        ...(dedupe === true ? {} : typeof dedupe === 'object' ? dedupe : { by: dedupe }),
      })
  }

  /** Loads the schema, if there is one. */
  async open(): Promise<this> {
    const { schema } = this.options
    if (schema !== undefined)
      this.validator = await (await import('../../elements/schema-validator.js')).SchemaValidator.load(schema)
    return this
  }

  /** Whether it has nothing to do. */
  get isIdle(): boolean {
    return this.options.schema === undefined && !this.duplicateRemover && !this.options.removeEmpty
  }

  /** Gives the same view if nothing changed. */
  apply(view: ElementView, reporter: Reporter): ElementView {
    if (!this.isIdle) checkHeapFor(view)
    this.validator?.validate(view)
    const deduped = this.duplicateRemover?.apply(view, reporter) ?? view
    return this.options.removeEmpty ? withoutEmpty(deduped) : deduped
  }

  /** `apply` as a function, or undefined if it has nothing to do. */
  reportingTo(reporter: Reporter): ((view: ElementView) => ElementView) | undefined {
    return this.isIdle ? undefined : (view) => this.apply(view, reporter)
  }

  close(): void {
    this.validator?.close()
    this.validator = undefined
  }
}
