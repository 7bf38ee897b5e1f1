// A flat record does not show which element of a path repeated: `l/s: [a, b]` could be one l or two. Giving every record
// the same shape needs to know, so a list remembers it.
import { ObjectExtension } from '../core/objects.js'

class ListStep extends ObjectExtension {
  readonly #step: number

  constructor(list: unknown[], step: number) {
    super(list)
    this.#step = step
  }

  static of(list: object): number | undefined {
    return #step in list ? list.#step : undefined
  }
}

/** Notes that a new list has the occurrences of this step of its path, counted from 1. */
export function markListStep<List extends unknown[]>(list: List, step: number): List {
  return new ListStep(list, step) as unknown as List
}

/** The step that `markListStep` noted, if any. */
export function listStepOf(list: unknown[]): number | undefined {
  return ListStep.of(list)
}

/** A list with each entry changed, and the same step. */
export function mapList(list: unknown[], change: (entry: unknown) => unknown): unknown[] {
  const step = listStepOf(list)
  const changed = list.map((entry) => change(entry))
  return step === undefined ? changed : markListStep(changed, step)
}
