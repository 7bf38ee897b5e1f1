import { Pause } from '../../core/pause.js'
import {
  NOTHING,
  typesOnly,
  type Outputs,
  type StageContext,
  type StageDescriptor,
  type StageLogic,
} from '../../core/stage-logic.js'
import { isPromise } from '../../core/values.js'

const isItem = (result: unknown): boolean => result !== undefined && result !== null

/** Calls a function for each item, for several at once if it is async, and keeps their order. */
class OrderedMapper implements StageLogic<unknown, unknown> {
  private readonly calls: Pause[] = []
  private isWaiting = false

  constructor(
    private readonly mapItem: (item: unknown) => unknown,
    private readonly concurrency: number,
    private readonly context: StageContext,
  ) {}

  write(item: unknown): Outputs<unknown> {
    let result: unknown
    try {
      result = this.mapItem(item)
    } catch (error) {
      // The results before it come first.
      result = Promise.reject(error as Error)
    }
    if (this.calls.length === 0 && !isPromise(result)) return isItem(result) ? [result] : NOTHING
    const call = new Pause(Promise.resolve(result))
    this.calls.push(call)
    if (this.concurrency > 1) void call.settled.then(() => this.isWaiting || this.context.wake())
    return this.resultsUntil(this.concurrency - 1)
  }

  resume(): Outputs<unknown> {
    return this.resultsUntil(Infinity)
  }

  flushBeforeError(): Outputs<unknown> {
    return this.resultsUntil(0)
  }

  end(): Outputs<unknown> {
    return this.resultsUntil(0)
  }

  /** Gives the results that are ready, and waits for more until at most so many calls are left. */
  private *resultsUntil(most: number): Generator<unknown> {
    const { calls } = this
    while (calls.length > most || calls[0]?.isSettled) {
      const call = calls.shift() as Pause
      this.isWaiting = true
      if (!call.isSettled) yield call
      this.isWaiting = false
      const result = call.result()
      if (isItem(result)) yield result
    }
  }
}

/** The descriptor of `map`, and of a function in a chain. */
export function mappingStep(name: string, mapItem: (item: never) => unknown, concurrency = 1): StageDescriptor {
  return {
    name,
    takes: 'anything',
    gives: 'anything',
    makeLogic: (context) => new OrderedMapper(mapItem as (item: unknown) => unknown, concurrency, context),
    fields: typesOnly,
    mapItem,
  }
}
