import { Pause } from '../../core/pause.js'
import { typesOnly, type StageContext, type StageDescriptor, type StageLogic } from '../../core/stage-logic.js'

/** An async generator function that takes all the items, as in `stream.pipeline`. */
export type GeneratorFunction = (
  items: AsyncIterable<unknown>,
  options: { signal: AbortSignal },
) => AsyncIterator<unknown>

type Answer = IteratorResult<unknown> | { error: unknown }

/** Runs a generator, which asks for its input, among steps that are given theirs. */
class GeneratorStep implements StageLogic<unknown, unknown> {
  private readonly outputs: AsyncIterator<unknown>
  private next: Pause<IteratorResult<unknown>> | undefined
  isComplete = false
  /** The generator's requests that wait for input, or the input that waits for a request. */
  private readonly requests: ((answer: Answer) => void)[] = []
  private readonly given: Answer[] = []
  private last: Answer | undefined
  private onChange: (() => void) | undefined

  constructor(
    generate: GeneratorFunction,
    private readonly context: StageContext,
  ) {
    this.outputs = generate(this.items(), { signal: context.signal })
  }

  /** It may yield before its first input. */
  start(): Iterable<unknown> {
    return this.resume()
  }

  write(item: unknown): Iterable<unknown> {
    if (!this.isComplete) this.answer({ value: item })
    return this.resume()
  }

  end(): Iterable<unknown> {
    this.finishWith({ done: true, value: undefined })
    return this.resume()
  }

  /** Its loop over the input gets the error, as in a pipeline. */
  flushBeforeError(error?: unknown): Iterable<unknown> {
    if (error !== undefined) this.finishWith({ error })
    return this.resume()
  }

  /** Gives its outputs until it waits for input. */
  *resume(): Generator<unknown> {
    while (!this.isComplete) {
      const next = (this.next ??= this.askForOutput())
      if (next.isSettled) {
        this.next = undefined
        const { done = false, value } = next.result()
        this.isComplete = done
        if (!done && value !== undefined && value !== null) yield value
      } else if (this.requests.length > 0) return
      else yield new Pause(new Promise<void>((resolve) => (this.onChange = resolve)))
    }
  }

  close(): void {
    this.finishWith({ error: this.context.signal.reason ?? new Error('The chain was closed') })
    this.outputs.return?.().catch(() => undefined)
  }

  private askForOutput(): Pause<IteratorResult<unknown>> {
    const next = new Pause(this.outputs.next())
    void next.settled.then(() => this.tellChange() || this.context.wake())
    return next
  }

  private tellChange(): boolean {
    const { onChange } = this
    this.onChange = undefined
    onChange?.()
    return onChange !== undefined
  }

  private answer(answer: Answer): void {
    const request = this.requests.shift()
    if (request) request(answer)
    else this.given.push(answer)
  }

  private finishWith(last: Answer): void {
    this.last ??= last
    for (const request of this.requests.splice(0)) request(this.last)
  }

  private async *items(): AsyncGenerator<unknown> {
    for (;;) {
      const answer =
        this.given.shift() ??
        this.last ??
        (await new Promise<Answer>((resolve) => (this.requests.push(resolve), this.tellChange())))
      if ('error' in answer) throw answer.error
      if (answer.done) return
      yield answer.value
    }
  }
}

/** The descriptor of an async generator function in a chain. */
export function generatorStep(generate: GeneratorFunction): StageDescriptor {
  return {
    name: generate.name || 'generator',
    takes: 'anything',
    gives: 'anything',
    makeLogic: (context) => new GeneratorStep(generate, context),
    fields: typesOnly,
  }
}
