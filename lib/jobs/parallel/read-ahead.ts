/** The items of a source that is read ahead. Its failure is kept until those before it have been dealt with. */
export class ReadAhead<Item> {
  private failure: { error: unknown } | undefined

  constructor(private readonly source: AsyncIterable<Item>) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    try {
      yield* this.source
    } catch (error) {
      this.failure = { error }
    }
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure.error
  }
}
