/**
 * @file `map()` calls a function for each item, for several at once if it is async, and keeps their order.
 *
 *     records.pipe(map(lookUpCustomer, { concurrency: 8 }))
 *
 * Logic: `stages/chain/ordered-mapper.ts`.
 */
import { UsageError } from '../core/errors.js'
import { checkOptions } from '../core/options.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { mappingStep } from './chain/ordered-mapper.js'

/** The options of `map`. */
export interface MapOptions {
  /** How many calls may be under way or wait for an earlier one. Default: 1. */
  concurrency?: number
}

/** Items → what a function gives for each, in their order. `undefined` and null drop the item. */
export function map<Input, Result>(
  mapItem: (item: Input) => Result,
  options?: MapOptions,
): Stage<Input, NonNullable<Awaited<Result>>>
/** No call matches this. Its function type makes TypeScript wait for the type of the step before, in a chain. */
export function map<Input>(none: never, other: never, third: never): (item: Input) => never
export function map(mapItem: (item: never) => unknown, options: MapOptions = {}): unknown {
  if (typeof mapItem !== 'function') throw new UsageError('map takes a function')
  checkOptions('map', options, 'concurrency')
  return createStage(mappingStep('map', mapItem, options.concurrency))
}
