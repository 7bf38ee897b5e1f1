// Checks records against a Standard Schema.
import { UsageError, XmlError, type ErrorLocation } from '../core/errors.js'
import { isPromise } from '../core/values.js'
import { truncate } from '../text/printable.js'
import type { AnyRecord } from './record.js'
import type { SchemaIssue, SchemaResult, StandardSchema } from './standard-schema.js'

/** The option of whatever makes records for a script. */
export interface ValidateOptions {
  /** A schema, such as Zod's, that each record must pass. What it gives is the record. A failure follows `onError`. */
  validate?: StandardSchema
}

const SHOWN_ISSUES = 5

function describe({ message, path = [] }: SchemaIssue): string {
  const keys = path.map((step) => String(typeof step === 'object' ? step.key : step))
  return truncate(keys.length > 0 ? `${keys.join('.')}: ${message}` : message, 200)
}

function outputOf(result: SchemaResult<unknown>, where: ErrorLocation): AnyRecord {
  if (result.issues) {
    const { issues } = result
    const more = issues.length > SHOWN_ISSUES ? [`${issues.length - SHOWN_ISSUES} more`] : []
    const reason = `The record is not valid: ${[...issues.slice(0, SHOWN_ISSUES).map(describe), ...more].join('; ')}`
    throw Object.assign(new XmlError('RECORD_INVALID', reason, where), { cause: issues })
  }
  if (result.value === null || result.value === undefined)
    throw new UsageError(`validate gave ${result.value} for a record. To drop records, filter them in a later step`)
  return result.value as AnyRecord
}

/** What a schema gives for the records of one element. If one of them fails, none is given. */
export function validateRecords(
  schema: StandardSchema,
  records: Iterable<AnyRecord>,
  locate: () => ErrorLocation,
): AnyRecord[] | Promise<AnyRecord[]> {
  const results = Array.from(records, (record) => schema['~standard'].validate(record))
  if (!results.some(isPromise))
    return (results as SchemaResult<unknown>[]).map((result) => outputOf(result, result.issues ? locate() : {}))
  const where = locate()
  return Promise.all(results.map((result) => Promise.resolve(result))).then((all) =>
    all.map((result) => outputOf(result, where)),
  )
}
