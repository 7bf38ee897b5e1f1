/**
 * @file `readElements()` parses well-formed UTF-8 and emits one `XmlElement` for each record.
 *
 *     for await (const order of source.pipe(readElements('order'))) console.log(order.attributes.id)
 *
 * Logic: `parser/` makes tokens, `splitter/record-splitter.ts` finds the records, and
 * `elements/element-reader.ts` copies them out. `chain/piped-record-reader.ts` spares that copy where nobody would see it.
 */
import type { Chunk } from '../core/chunks.js'
import type { Limits } from '../core/limits.js'
import { checkOptions, READ_ELEMENTS_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import { ElementReader } from '../elements/element-reader.js'
import type { Stage } from '../core/stage-types.js'
import type { XmlElement } from '../elements/element.js'
import type { InputOptions } from '../repair/xml-input.js'
import type { SelectOptions } from '../splitter/splitter-options.js'
import { fuseWithPiped } from './chain/piped-record-reader.js'

/** The options of `readElements`. */
export interface ReadElementsOptions
  extends SelectOptions, ErrorOptions, Limits, Pick<InputOptions, 'fragments' | 'entities'> {}

/**
 * Well-formed UTF-8 → an `XmlElement` for each element that `select` matches; by default the root's children.
 * It repairs nothing: put `repair()` before it for that.
 */
export function readElements(
  select?: string | ReadElementsOptions,
  options: ReadElementsOptions = {},
): Stage<Chunk, XmlElement> {
  const all = typeof select === 'string' ? { ...options, select } : { ...select, ...options }
  checkOptions('readElements', all, READ_ELEMENTS_OPTIONS)
  return createStage({
    name: 'readElements',
    takes: 'bytes',
    gives: 'elements',
    makeLogic: (context) => fuseWithPiped(new ElementReader(all, new Reporter(context.watch(all))), context),
  }) as Stage<Chunk, XmlElement>
}
