// What the main thread tells others about the input that they read for it, and whether their answers then fit.
import { isDeepStrictEqual } from 'node:util'
import { TaskQueue, type Scheduled } from '../../core/scheduler.js'
import type { Run } from '../pipeline/run.js'
import type { EventConsumer } from '../../tables/job/event-consumer.js'
import type { ReadAnswer, ReadTask, RecordContext } from './read-tasks.js'
import type { TableAnswer, TableTask } from './table-tasks.js'
import type { TableThreads } from './table-threads.js'
import { bytesAt, wordsAt } from './task-memory.js'

/** Where the main thread is, as far as that decides how the next documents or records are read. */
export interface Place {
  siblingPaths: number[]
  context?: RecordContext
}

/** Some input, and the place at which a thread has been told that it starts. */
export interface Guess<Input> {
  input: Input
  place: Place | undefined
}

/** Guesses in the order of their input, each with its answer if a thread gave one. */
export type Answered<Input> = AsyncIterable<Scheduled<Guess<Input>, TableAnswer>>

/** After this many tasks in a row were of no use, only every so many are tried. */
const MOST_MISSES = 8
const RETRY_INTERVAL = 16

/** Makes the tasks of one job's first pass, and judges and takes their answers. */
export class ReadGuesses {
  private misses = 0
  private offers = 0

  constructor(
    private readonly run: Run,
    readonly threads: TableThreads,
    readonly consumer: EventConsumer,
  ) {}

  createQueue<Input>(): TaskQueue<Guess<Input>, TableTask, TableAnswer> {
    return new TaskQueue(this.threads.pool)
  }

  /** Whether the next input is worth a task. */
  mayOffer(): boolean {
    return this.misses < MOST_MISSES || ++this.offers % RETRY_INTERVAL === 0
  }

  taskFor(memory: SharedArrayBuffer, read: ReadTask): TableTask {
    return { memory, paths: this.threads.paths, select: this.run.select, read }
  }

  /** The answer, if its guess was right and it has nothing that the main thread has to meet itself. */
  usable(
    { item, answer: given, isDeclined }: Scheduled<Guess<unknown>, TableAnswer>,
    place: Place | undefined,
  ): ReadAnswer | undefined {
    const answer = given as ReadAnswer | undefined
    const { filter, events, handlers } = this.consumer
    const isUsable =
      answer !== undefined &&
      events.isBlank &&
      isDeepStrictEqual(item.place, place) &&
      (handlers.gatherer?.canAdd(answer.facts) ?? true) &&
      (filter?.unusedRules ?? []).every((rule) => answer.unusedRules.includes(rule))
    if (answer || isDeclined) this.misses = isUsable ? 0 : this.misses + 1
    return isUsable ? answer : undefined
  }

  /** Gives the consumer the events and facts of a usable answer. */
  accept(answer: ReadAnswer, memory: SharedArrayBuffer): void {
    const { consumer } = this
    consumer.events.addResolved({ words: wordsAt(memory, answer.words), bytes: bytesAt(memory, answer.bytes) })
    consumer.resolver.addSiblings([], answer.children)
    consumer.count += answer.records
    consumer.handlers.gatherer?.add(answer.facts)
    this.run.reporter.duplicates += answer.duplicates
  }
}
