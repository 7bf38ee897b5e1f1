// Work in steps: a generator pauses after each, so that its caller can take the output before more is made.
import type { Chunk } from './chunks.js'
import { XmlError } from './errors.js'
import type { StageLogic } from './stage-logic.js'

/** Runs steps that fill a queue, and empties it after each. What was queued before an error comes before it. */
export function* takeAfterEach<Item>(steps: Iterable<void>, queue: Item[]): Generator<Item[]> {
  try {
    for (const _ of steps) if (queue.length > 0) yield queue.splice(0)
  } catch (error) {
    if (queue.length > 0) yield queue.splice(0)
    throw error
  }
  if (queue.length > 0) yield queue.splice(0)
}

/** The same, an item at a time. */
function* drainAfterEach<Item>(steps: Iterable<void>, queue: Item[]): Generator<Item> {
  for (const items of takeAfterEach(steps, queue)) yield* items
}

/** Something that takes bytes, and pauses whenever it may have made something of them. */
export interface Stepper<Step = void> {
  write(chunk: Chunk): Iterable<Step>
  end(failure?: XmlError): Iterable<Step>
  close?(): void
}

/** A stage's logic for a stepper that puts what it makes in a queue. */
export function draining<Item>(stepper: Stepper, queue: Item[]): StageLogic<Chunk, Item> {
  return {
    write: (chunk) => drainAfterEach(stepper.write(chunk), queue),
    end: () => drainAfterEach(stepper.end(), queue),
    close: () => stepper.close?.(),
  }
}

/** Gives a stepper every chunk, and closes it on every exit. The caller runs each batch of steps before asking for the next. */
export async function* feed<Step>(
  stepper: Stepper<Step>,
  chunks: AsyncIterable<Chunk> | Iterable<Chunk>,
  isDone = (): boolean => false,
): AsyncGenerator<Iterable<Step>> {
  try {
    try {
      for await (const chunk of chunks) {
        yield stepper.write(chunk)
        if (isDone()) return
      }
    } catch (error) {
      if (!(error instanceof XmlError)) throw error
      // The stepper raises it, with its place, after all that came before.
      return yield stepper.end(error)
    }
    yield stepper.end()
  } finally {
    stepper.close?.()
  }
}

/** Cuts a batch of steps after each step that leaves something to wait for, and waits before it gives the rest. */
export async function* cutAtWaits(
  steps: Iterable<void>,
  waitingFor: () => Promise<void> | undefined,
): AsyncGenerator<Iterable<void>> {
  const iterator = steps[Symbol.iterator]()
  let isDone = false
  function* untilWait(): Generator<void> {
    while (!(isDone = iterator.next().done === true)) {
      yield
      if (waitingFor()) return
    }
  }
  try {
    while (!isDone) {
      yield untilWait()
      await waitingFor()
    }
  } finally {
    iterator.return?.()
  }
}
