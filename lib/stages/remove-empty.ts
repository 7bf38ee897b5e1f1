/**
 * @file `removeEmpty()` removes empty descendants from each element.
 *
 *     elements.pipe(removeEmpty()) // <r><a/><b>1</b></r> → <r><b>1</b></r>
 *
 * Logic: `elements/empty-elements.ts`.
 */
import type { Transform } from 'node:stream'
import { checkOptions } from '../core/options.js'
import { rewritingStage } from '../elements/element-stage.js'
import { withoutEmpty } from '../elements/empty-elements.js'

/**
 * Elements → the same elements without the descendants that have no attributes and no content, or none left. Line
 * breaks with their indentation are no content; a lone space is.
 */
export function removeEmpty(options: Record<string, never> = {}): Transform {
  checkOptions('removeEmpty', options)
  return rewritingStage('removeEmpty', withoutEmpty)
}
