/**
 * @file `dedupeChildren()` removes the children of an element that duplicate a sibling.
 *
 *     elements.pipe(dedupeChildren()) // <r><t>a</t><t>a</t></r> → <r><t>a</t></r>
 *
 * Logic: `elements/duplicate-children.ts`.
 */
import { checkOptions, DEDUPE_OPTIONS } from '../core/options.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { DuplicateRemover, type DedupeOptions } from '../elements/duplicate-children.js'
import { ElementRewriter } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'

/** Elements → the same elements without the children that repeat a sibling. */
export function dedupeChildren(options: DedupeOptions = {}): Stage<XmlElement, XmlElement> {
  checkOptions('dedupeChildren', options, DEDUPE_OPTIONS)
  return createStage({
    name: 'dedupeChildren',
    takes: 'elements',
    gives: 'elements',
    makeLogic({ watch }) {
      const remover = new DuplicateRemover(watch(options))
      return new ElementRewriter('dedupeChildren', (view) => remover.apply(view))
    },
  })
}
