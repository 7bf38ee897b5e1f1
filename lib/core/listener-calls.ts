import { isPromise } from './values.js'

/** The options that are told of something, and may take their time over it. */
const LISTENERS = ['onProblem', 'onReject'] as const

/** Follows the promises that a user's listeners return, so that a run waits for them and fails if one does. */
export class ListenerCalls {
  private readonly pending = new Set<Promise<void>>()
  private failure: { error: unknown } | undefined

  /** Whether `settle` has anything to wait for or to throw. */
  get needsSettling(): boolean {
    return this.pending.size > 0 || this.failure !== undefined
  }

  /** The options, with listeners whose calls are followed. */
  watch<Options extends object>(options: Options): Options {
    const watched = { ...options } as Record<string, unknown>
    for (const name of LISTENERS) {
      const listener = watched[name]
      if (typeof listener === 'function') watched[name] = (entry: unknown): void => this.follow(listener(entry))
    }
    return watched as Options
  }

  /** Waits for the calls so far, and rejects if one has failed. */
  async settle(): Promise<void> {
    while (this.pending.size > 0 && !this.failure) await Promise.all(this.pending)
    if (this.failure) throw this.failure.error
  }

  /** Passes items on, and settles after each. */
  async *between<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
    for await (const item of items) {
      yield item
      if (this.needsSettling) await this.settle()
    }
  }

  private follow(result: unknown): void {
    if (!isPromise(result)) return
    const call = Promise.resolve(result)
      .then(undefined, (error: unknown) => (this.failure ??= { error }))
      .then(() => {
        this.pending.delete(call)
      })
    this.pending.add(call)
  }
}
