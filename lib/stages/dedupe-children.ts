/**
 * @file `dedupeChildren()` removes the children of an element that duplicate a sibling.
 *
 *     elements.pipe(dedupeChildren()) // <r><t>a</t><t>a</t></r> → <r><t>a</t></r>
 *
 * Logic: `elements/duplicate-children.ts`.
 */
import type { Stage } from '../core/stage-types.js'
import { DuplicateRemover, type DedupeOptions } from '../elements/duplicate-children.js'
import { rewritingStage } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'

/** Elements → the same elements without the children that repeat a sibling. */
export function dedupeChildren(options: DedupeOptions = {}): Stage<XmlElement, XmlElement> {
  const duplicateRemover = new DuplicateRemover(options)
  return rewritingStage('dedupeChildren', (view) => duplicateRemover.apply(view))
}
