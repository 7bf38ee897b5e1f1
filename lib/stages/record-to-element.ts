/**
 * @file `recordToElement()` turns each plain object into an element.
 *
 *     records.pipe(recordToElement({ recordName: 'r' })) // { '@id': 1, n: 'x' } → <r id="1"><n>x</n></r>
 *
 * Logic: `records/to-element.ts`, and for `columns` `records/columns-to-element.ts`.
 */
import { relocate } from '../core/errors.js'
import { checkOptions, ERROR_OPTIONS } from '../core/options.js'
import { Reporter } from '../core/reporter.js'
import { NOTHING, type StageLogic } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { RecordInput, Stage } from '../core/stage-types.js'
import { toJson } from '../core/values.js'
import type { XmlElement } from '../elements/element.js'
import { ColumnWriter } from '../records/columns-to-element.js'
import { listColumns } from '../records/columns.js'
import { toElement, type RecordToElementOptions } from '../records/to-element.js'
import { reportUnmatched, unmatchedPath } from '../records/unmatched-paths.js'
import { asRecord } from '../records/values.js'

function elementLogic(options: RecordToElementOptions, reporter: Reporter): StageLogic<object, XmlElement> {
  const writer = options.columns && new ColumnWriter(listColumns(options.columns))
  let count = 0
  return {
    write(input) {
      const record = asRecord(input, 'recordToElement')
      count++
      try {
        return [toElement(record, options, writer)]
      } catch (error) {
        reporter.reject(relocate(error, { record: count }), () => ({ text: toJson(record) }))
        return NOTHING
      }
    },
    end() {
      const unmatched = writer?.unmatched.map((name) => unmatchedPath('The column', name)) ?? []
      reportUnmatched({ unmatched, paths: [] }, reporter, 'No record has that key.')
      return NOTHING
    },
  }
}

/** Plain objects → elements: the inverse of `elementToRecord`, flat or nested. A key that is no XML name is encoded. */
export function recordToElement(options: RecordToElementOptions = {}): Stage<RecordInput, XmlElement> {
  checkOptions('recordToElement', options, 'recordName', 'namespaces', 'columns', ERROR_OPTIONS)
  return createStage({
    name: 'recordToElement',
    takes: 'records',
    gives: 'elements',
    makeLogic: ({ watch }) => elementLogic(options, new Reporter(watch(options))),
  })
}
