/**
 * @file `validateSchema()` validates each element against an XSD.
 *
 *     elements.pipe(validateSchema({ schema: 'order.xsd', onError: 'skip' }))
 *
 * Logic: `elements/schema-validator.ts`.
 */
import { UsageError } from '../core/errors.js'
import { checkOptions, ERROR_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import { waitFor } from '../core/pause.js'
import { NOTHING, type StageLogic } from '../core/stage-logic.js'
import type { Stage } from '../core/stage-types.js'
import { handleElement } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { SchemaValidator } from '../elements/schema-validator.js'

/** The options of `validateSchema`. */
export interface ValidateSchemaOptions extends ErrorOptions {
  /** The XSD: its path, its bytes, or its text, which starts with `<`. */
  schema: string | Uint8Array
}

function validatingLogic(schema: string | Uint8Array, reporter: Reporter): StageLogic<XmlElement, XmlElement> {
  let loading: Promise<SchemaValidator> | undefined
  let validator: SchemaValidator | undefined
  return {
    *start() {
      validator = yield* waitFor((loading = SchemaValidator.load(schema)))
    },
    write: (element) =>
      handleElement('validateSchema', element, reporter, (view) => (validator?.validate(view), [element])),
    end: () => NOTHING,
    close() {
      void loading?.then(
        (loaded) => loaded.close(),
        () => undefined,
      )
      loading = undefined
    },
  }
}

/** Elements → those that are valid against an XSD, which must declare them globally. Needs `libxml2-wasm`. */
export function validateSchema(options: ValidateSchemaOptions): Stage<XmlElement, XmlElement> {
  checkOptions('validateSchema', options, 'schema', ERROR_OPTIONS)
  if (options.schema === undefined) throw new UsageError('validateSchema needs a schema')
  return createStage({
    name: 'validateSchema',
    takes: 'elements',
    gives: 'elements',
    makeLogic: ({ watch }) => validatingLogic(options.schema, new Reporter(watch(options))),
  })
}
