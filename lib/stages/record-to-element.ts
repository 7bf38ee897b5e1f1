/**
 * @file `recordToElement()` turns each plain object into an element.
 *
 *     records.pipe(recordToElement({ recordName: 'r' })) // { '@id': 1, n: 'x' } → <r id="1"><n>x</n></r>
 *
 * Logic: `records/to-element.ts`.
 */
import { checkOptions } from '../core/options.js'
import { NOTHING } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { RecordInput, Stage } from '../core/stage-types.js'
import type { XmlElement } from '../elements/element.js'
import { toElement, type RecordToElementOptions } from '../records/to-element.js'
import { asRecord } from '../records/values.js'

/** Plain objects → elements: the inverse of `elementToRecord`, flat or nested. A key that is no XML name is encoded. */
export function recordToElement(options: RecordToElementOptions = {}): Stage<RecordInput, XmlElement> {
  checkOptions('recordToElement', options, 'recordName', 'namespaces')
  const write = (record: object): XmlElement[] => [toElement(asRecord(record, 'recordToElement'), options)]
  return createStage({
    name: 'recordToElement',
    takes: 'records',
    gives: 'elements',
    makeLogic: () => ({ write, end: () => NOTHING }),
  })
}
