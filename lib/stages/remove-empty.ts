/**
 * @file `removeEmpty()` removes empty descendants from each element.
 *
 *     elements.pipe(removeEmpty()) // <r><a/><b>1</b></r> → <r><b>1</b></r>
 *
 * Logic: `elements/empty-elements.ts`.
 */
import { checkOptions } from '../core/options.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { ElementRewriter } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { withoutEmpty } from '../elements/empty-elements.js'

/**
 * Elements → the same elements without the descendants that have no attributes and no content, or none left. Line
 * breaks with their indentation are no content; a lone space is.
 */
export function removeEmpty(options: Record<string, never> = {}): Stage<XmlElement, XmlElement> {
  checkOptions('removeEmpty', options)
  return createStage({
    name: 'removeEmpty',
    takes: 'elements',
    gives: 'elements',
    makeLogic: () => new ElementRewriter('removeEmpty', withoutEmpty),
  })
}
