/** Ends a producer whose items are no longer wanted. */
class ConsumerLeft extends Error {}

/** The items that `produce` hands over. It waits in `give` until the next item is asked for, and fails there if none will be. */
export async function* handOver<Item>(
  produce: (give: (item: Item) => Promise<void>) => Promise<void>,
): AsyncGenerator<Item, void, undefined> {
  type Offer = { item: Item; resume(): void; stop(error: Error): void }
  let next!: { resolve(offer: Offer | undefined): void; reject(error: unknown): void }
  const expect = (): Promise<Offer | undefined> => new Promise((resolve, reject) => (next = { resolve, reject }))
  let expected = expect()
  const production = produce((item) => new Promise((resume, stop) => next.resolve({ item, resume, stop }))).then(
    () => next.resolve(undefined),
    (error: unknown) => next.reject(error),
  )
  let offer: Offer | undefined
  try {
    while ((offer = await expected)) {
      yield offer.item
      expected = expect()
      offer.resume()
    }
  } finally {
    offer?.stop(new ConsumerLeft())
    await production
  }
}
