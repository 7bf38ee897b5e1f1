import type { Transform } from 'node:stream'
import { Intake, recordIntake, type InputOptions } from '../bytes/intake.js'
import type { Limits } from '../core/limits.js'
import { checkOptions, ERROR_OPTIONS, LIMIT_OPTIONS, SELECT_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { queueStage } from '../core/stage.js'
import { Framer, type SelectOptions } from '../select/framer.js'
import { XmlElement } from './element.js'
import { onTape } from './views.js'

/** The options of `readElements`. */
export interface ReadElementsOptions
  extends SelectOptions, ErrorOptions, Limits, Pick<InputOptions, 'fragments' | 'entities'> {}

/**
 * Well-formed UTF-8 → an `XmlElement` for each element that `select` matches; by default the root's children.
 * It repairs nothing: put `repair()` before it for that.
 */
export function readElements(select?: string | ReadElementsOptions, options: ReadElementsOptions = {}): Transform {
  const all = typeof select === 'string' ? { ...options, select } : { ...select, ...options }
  checkOptions('readElements', all, [...SELECT_OPTIONS, ...ERROR_OPTIONS, ...LIMIT_OPTIONS, 'fragments', 'entities'])
  const intake = new Intake({ scanner: recordIntake({ ...all, strict: true }).scanner }, new Reporter(all))
  const queue: XmlElement[] = []
  new Framer(intake.scanner, { ...all, select: all.select ?? '/*/*', kept: 'small' }, (record) => {
    queue.push(XmlElement.fromView(onTape(record, record.tape.copy(record.token))))
  })
  return queueStage(intake, queue)
}
