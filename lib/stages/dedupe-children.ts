/**
 * @file `dedupeChildren()` removes the children of an element that duplicate a sibling.
 *
 *     elements.pipe(dedupeChildren()) // <r><t>a</t><t>a</t></r> → <r><t>a</t></r>
 *
 * Logic: `elements/duplicate-children.ts`.
 */
import type { Transform } from 'node:stream'
import { DuplicateRemover, type DedupeOptions } from '../elements/duplicate-children.js'
import { rewritingStage } from '../elements/element-stage.js'

/** Elements → the same elements without the children that repeat a sibling. */
export function dedupeChildren(options: DedupeOptions = {}): Transform {
  const duplicateRemover = new DuplicateRemover(options)
  return rewritingStage('dedupeChildren', (view) => duplicateRemover.apply(view))
}
