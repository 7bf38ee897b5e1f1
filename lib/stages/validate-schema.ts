/**
 * @file `validateSchema()` validates each element against an XSD.
 *
 *     elements.pipe(validateSchema({ schema: 'order.xsd', onError: 'skip' }))
 *
 * Logic: `elements/schema-validator.ts`.
 */
import { UsageError } from '../core/errors.js'
import { objectStage } from '../core/object-stage.js'
import { checkOptions, ERROR_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import type { Stage } from '../core/stage-types.js'
import { handleElement } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { SchemaValidator } from '../elements/schema-validator.js'

/** The options of `validateSchema`. */
export interface ValidateSchemaOptions extends ErrorOptions {
  /** The XSD: its path, its bytes, or its text, which starts with `<`. */
  schema: string | Uint8Array
}

/** Elements → those that are valid against an XSD, which must declare them globally. Needs `libxml2-wasm`. */
export function validateSchema(options: ValidateSchemaOptions): Stage<XmlElement, XmlElement> {
  checkOptions('validateSchema', options, 'schema', ERROR_OPTIONS)
  if (options.schema === undefined) throw new UsageError('validateSchema needs a schema')
  const reporter = new Reporter(options)
  let validator: SchemaValidator | undefined
  return objectStage<XmlElement, XmlElement>('validateSchema', {
    async prepare() {
      validator = await SchemaValidator.load(options.schema)
    },
    write(element, emit) {
      handleElement('validateSchema', element, reporter, (view) => {
        validator?.validate(view)
        emit(element)
      })
    },
    close: () => validator?.close(),
  })
}
