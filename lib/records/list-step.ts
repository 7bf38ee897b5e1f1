// A flat record does not show which element of a path repeated: `l/s: [a, b]` could be one l or two. Giving every record
// the same shape needs to know, so a list remembers it. A private field does that invisibly, and faster than a WeakMap.

/** Its constructor returns the list, so a subclass's fields are added to the list. */
class ListExtension {
  constructor(list: unknown[]) {
    return list
  }
}

class ListStep extends ListExtension {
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
