/**
 * @file `batch()` gathers items into arrays, for bulk inserts.
 *
 *     records.pipe(batch(1000))
 */
import { UsageError } from '../core/errors.js'
import { NOTHING, type StageLogic } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'

function batchingLogic<Item>(size: number): StageLogic<Item, Item[]> {
  const items: Item[] = []
  const take = (): readonly Item[][] => (items.length > 0 ? [items.splice(0)] : NOTHING)
  return { write: (item) => (items.push(item) < size ? NOTHING : take()), flushBeforeError: take, end: take }
}

/** Items → arrays of `size` items. The last may be shorter, and so may the one before an error. */
export function batch<Item>(size: number): Stage<Item, Item[]>
/** No call matches this. Its function type makes TypeScript wait for the type of the step before, in a chain. */
export function batch<Item>(none: never, other: never): (item: Item) => never
export function batch<Item>(size: number): unknown {
  if (!Number.isInteger(size) || size < 1)
    throw new UsageError(`batch takes a whole number from 1, not ${String(size)}`)
  return createStage({
    name: 'batch',
    takes: 'anything',
    gives: 'anything',
    makeLogic: () => batchingLogic<Item>(size),
  })
}
