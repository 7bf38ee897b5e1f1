// Synchronous generators do the work, since an `await` for each record would halve the speed. One that has to wait for a
// promise yields a `Pause`, and whoever runs it goes on once that has settled.

/** A generator's request to be resumed when a promise has settled. */
export class Pause<Value = unknown> {
  /** Never rejects. */
  readonly settled: Promise<void>
  private outcome: { value: Value } | { error: unknown } | undefined

  constructor(promise: PromiseLike<Value>) {
    this.settled = Promise.resolve(promise).then(
      (value) => {
        this.outcome = { value }
      },
      (error: unknown) => {
        this.outcome = { error }
      },
    )
  }

  get isSettled(): boolean {
    return this.outcome !== undefined
  }

  /** The promise's value, or its error. It must have settled. */
  result(): Value {
    const outcome = this.outcome as NonNullable<typeof this.outcome>
    if ('error' in outcome) throw outcome.error
    return outcome.value
  }
}

/** `await` for such a generator: `const value = yield* waitFor(promise)`. */
export function* waitFor<Value>(promise: PromiseLike<Value>): Generator<Pause, Value> {
  const pause = new Pause(promise)
  yield pause
  return pause.result()
}

/** The items of an async iterable, with a pause before each. */
export function* withPauses<Item>(items: AsyncIterable<Item>): Generator<Item | Pause> {
  const iterator = items[Symbol.asyncIterator]()
  for (let next; !(next = yield* waitFor(iterator.next())).done;) yield next.value
}
