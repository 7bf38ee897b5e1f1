// An async generator takes three turns of the microtask queue for each item, which matters for small records.

/** Where the language keeps what all async iterators have, such as `Symbol.asyncDispose` from Node 24 on. */
const ASYNC_GENERATOR = Object.getPrototypeOf(async function* () {}.prototype) as object

/** Behaves as an async generator does, but gives an item that is ready without waking that. */
export class ReadyIterator<Item> implements AsyncGenerator<Item, void, undefined> {
  /** How many calls wait for the generator. Later calls queue behind them. */
  private waiting = 0
  private isOpen = false;
  declare [Symbol.asyncIterator]: () => this;
  declare [Symbol.asyncDispose]: () => Promise<void>

  /** `takeReady` gives the generator's next item if that needs no waiting. It is called only between the generator's items. */
  constructor(
    private readonly items: AsyncGenerator<Item, void, undefined>,
    private readonly takeReady: () => Item | undefined,
  ) {}

  next(): Promise<IteratorResult<Item, void>> {
    try {
      const value = this.isOpen && this.waiting === 0 ? this.takeReady() : undefined
      return value === undefined ? this.follow(this.items.next()) : Promise.resolve({ value, done: false })
    } catch (error) {
      return this.throw(error)
    }
  }

  return(): Promise<IteratorResult<Item, void>> {
    return this.follow(this.items.return())
  }

  throw(error: unknown): Promise<IteratorResult<Item, void>> {
    return this.follow(this.items.throw(error))
  }

  private async follow(call: Promise<IteratorResult<Item, void>>): Promise<IteratorResult<Item, void>> {
    this.waiting++
    try {
      const result = await call
      this.isOpen = !result.done
      return result
    } catch (error) {
      this.isOpen = false
      throw error
    } finally {
      this.waiting--
    }
  }
}
Object.setPrototypeOf(ReadyIterator.prototype, ASYNC_GENERATOR)

/** The items of some batches, none of them undefined. A signal that is aborted ends it before the next item. */
export function itemsOf<Item>(
  batches: AsyncIterable<Item[]>,
  signal?: AbortSignal,
): AsyncGenerator<Item, void, undefined> {
  let batch: Item[] = []
  let index = 0
  const takeReady = (): Item | undefined => (index < batch.length && !signal?.aborted ? batch[index++] : undefined)
  async function* items(): AsyncGenerator<Item, void, undefined> {
    for await (batch of batches) {
      for (index = 0; index < batch.length;) {
        signal?.throwIfAborted()
        yield batch[index++]
      }
    }
  }
  return new ReadyIterator(items(), takeReady)
}
