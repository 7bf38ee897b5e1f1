// Runs the logic of several stages as one, by plain calls.
import { UsageError } from '../../core/errors.js'
import { Pause } from '../../core/pause.js'
import { notForBytes } from '../../core/pipes.js'
import {
  IDLE_MILLISECONDS,
  NOTHING,
  type Outputs,
  type StageDescriptor,
  type StageLogic,
} from '../../core/stage-logic.js'
import { restOf } from '../../core/stage-runner.js'
import { notBytes } from '../../core/stage.js'

/** A step of a chain that is running. A fused one has the descriptor of its first stage. */
export interface RunningStep {
  descriptor: StageDescriptor
  logic: StageLogic<unknown, unknown>
  /** Whether it has asked for a call of `resume`. */
  isAwake?: boolean
  hasHadInput?: boolean
}

type Call = (step: RunningStep) => Outputs<unknown> | undefined

// A writer that has had no input gives nothing before its end, not even its header.
const flushIdle: Call = ({ logic, hasHadInput }) => (hasHadInput ? logic.flushWhenIdle?.() : undefined)
const flushAll = ({ logic, hasHadInput }: RunningStep, error: unknown): Outputs<unknown> | undefined =>
  hasHadInput ? restOf(logic, error) : undefined

function resumeAwake(step: RunningStep): Outputs<unknown> | undefined {
  if (!step.isAwake) return undefined
  step.isAwake = false
  return step.logic.resume?.()
}

/** The logic of `chain`. */
export class LogicSequence implements StageLogic<unknown, unknown> {
  isComplete = false
  /** The last step that takes no more input. Those before it are left as they are. */
  private completeAt = -1
  /** The step that an error came from. */
  private failedAt = -1
  private hasFailed = false
  /** The last step that may have something to do while an earlier one waits. */
  private readonly lastRestless: number
  private interrupt: (() => void) | undefined
  private idleTimer: NodeJS.Timeout | undefined
  private isFlushDue = false

  constructor(private readonly steps: readonly RunningStep[]) {
    this.lastRestless = steps.findLastIndex(({ logic }) => logic.resume ?? logic.flushWhenIdle)
  }

  /** The last step starts first, since an earlier one may give output as it starts. */
  *start(): Generator<unknown> {
    for (let index = this.steps.length - 1; index >= 0; index--)
      yield* this.guarded(this.callStep(index, ({ logic }) => logic.start?.()))
  }

  write(input: unknown): Outputs<unknown> {
    return this.guarded(this.thenComplete(this.feed(0, [input])))
  }

  end(): Outputs<unknown> {
    return this.isComplete ? NOTHING : this.guarded(this.callFrom(0, ({ logic }) => logic.end()))
  }

  resume(): Outputs<unknown> {
    return this.guarded(this.thenComplete(this.callFrom(0, resumeAwake)))
  }

  flushWhenIdle(): Outputs<unknown> {
    return this.hasFailed ? NOTHING : this.guarded(this.callFrom(0, flushIdle))
  }

  flushBeforeError(error?: unknown): Outputs<unknown> {
    return this.guarded(this.callFrom(0, (step) => flushAll(step, error)))
  }

  close(): void {
    clearTimeout(this.idleTimer)
    for (const { logic } of this.steps) logic.close?.()
  }

  /** Tells it that a step is awake. */
  notice(): void {
    this.interrupt?.()
  }

  /** Ends the steps after one that has become complete. */
  private *thenComplete(outputs: Iterable<unknown>): Generator<unknown> {
    yield* outputs
    if (this.completeAt < 0 || this.isComplete) return
    yield* this.callFrom(0, ({ logic }) => logic.end())
    this.isComplete = true
  }

  /** Gives items to the step at an index, and its outputs to the next. */
  private *feed(index: number, items: Outputs<unknown>): Generator<unknown> {
    if (index === this.steps.length) return yield* items
    if (index <= this.completeAt) return
    const step = this.steps[index]
    const { logic, descriptor } = step
    for (const item of items) {
      if (item instanceof Pause) {
        yield* this.waitBefore(index, item)
        if (index <= this.completeAt) return
        continue
      }
      step.hasHadInput = true
      try {
        const outputs = logic.write(descriptor.takes === 'bytes' ? this.asChunk(index, item) : item)
        if (outputs !== NOTHING) yield* this.feed(index + 1, outputs)
      } catch (error) {
        throw this.blame(index, error)
      }
      if (logic.isComplete) this.completeAt = Math.max(this.completeAt, index)
      if (index <= this.completeAt) return
    }
  }

  private asChunk(index: number, item: unknown): unknown {
    if (typeof item === 'string' || ArrayBuffer.isView(item)) return item
    const { name } = this.steps[index].descriptor
    const before = this.steps[index - 1]?.descriptor
    if (typeof item !== 'object') throw new UsageError(`${name} takes bytes or strings, and was given a ${typeof item}`)
    throw name === 'stream' && before ? notForBytes(before.name) : notBytes(name, item as object)
  }

  private *callStep(index: number, call: Call): Generator<unknown> {
    if (index <= this.completeAt) return
    try {
      yield* this.feed(index + 1, call(this.steps[index]) ?? NOTHING)
    } catch (error) {
      throw this.blame(index, error)
    }
    if (this.steps[index].logic.isComplete) this.completeAt = Math.max(this.completeAt, index)
  }

  private *callFrom(first: number, call: Call): Generator<unknown> {
    for (let index = first; index < this.steps.length; index++) yield* this.callStep(index, call)
  }

  /** An error passes the steps before its own on its way out, so the last step that it passes is its origin. */
  private blame(index: number, error: unknown): unknown {
    this.failedAt = Math.max(this.failedAt, index)
    return error
  }

  /** While one step waits, those from `index` on still hand on what they have, as streams would. */
  private *waitBefore(index: number, pause: Pause): Generator<unknown> {
    if (index > this.lastRestless) return yield pause
    let hasNews = true
    void pause.settled.then(() => this.notice())
    while (!pause.isSettled && index > this.completeAt) {
      if (hasNews) this.idleTimer ??= setTimeout(() => this.noticeIdle(), IDLE_MILLISECONDS).unref()
      if (!this.steps.some((step, at) => at >= index && step.isAwake))
        yield new Pause(new Promise<void>((resolve) => (this.interrupt = resolve)))
      hasNews = this.steps.some((step, at) => at >= index && step.isAwake)
      if (hasNews) yield* this.callFrom(index, resumeAwake)
      if (!this.isFlushDue) continue
      this.isFlushDue = false
      yield* this.callFrom(index, flushIdle)
    }
  }

  private noticeIdle(): void {
    this.idleTimer = undefined
    this.isFlushDue = true
    this.notice()
  }

  /** After an error, whatever the later steps hold goes through to the end. An error in that is the earlier one. */
  private *guarded(outputs: Iterable<unknown>): Generator<unknown> {
    try {
      yield* outputs
    } catch (error) {
      const { failedAt } = this
      this.hasFailed = true
      const flush: Call = (step) => (step === this.steps[failedAt] ? flushIdle(step) : flushAll(step, error))
      try {
        yield* this.callStep(failedAt, flush)
      } catch (again) {
        if (this.failedAt > failedAt) yield* this.guarded(rethrowing(again))
      }
      yield* this.guarded(this.callFrom(failedAt + 1, flush))
      throw error
    }
  }
}

const rethrowing = (error: unknown): Iterable<never> => ({
  [Symbol.iterator]() {
    throw error
  },
})
