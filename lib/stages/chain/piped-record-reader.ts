// Does for piped stages what a chain does for its steps, for as long as nobody could tell. Once a program listens to one of the
// streams in between, pauses it or pipes it elsewhere, elements go through them one by one.
import type { Chunk } from '../../core/chunks.js'
import { waitFor } from '../../core/pause.js'
import { NOTHING, type Outputs, type PipedStage, type StageContext, type StageLogic } from '../../core/stage-logic.js'
import type { ElementReader } from '../../elements/element-reader.js'
import type { ElementView } from '../../splitter/element-view.js'
import { findRecordStages, FusedRecordReader, type RecordStages } from './fused-record-reader.js'

/** The stages that get all of one's output, as far as they could take part. */
function stagesAfter(first: Pick<PipedStage, 'nextStage'>): PipedStage[] {
  const next = first.nextStage?.()
  const { takes, steps } = next?.descriptor ?? {}
  return next && !steps && (takes === 'elements' || takes === 'records') ? [next, ...stagesAfter(next)] : []
}

/** The logic for the stream of `readElements`. */
export function fuseWithPiped(reader: ElementReader, context: StageContext): StageLogic<Chunk, unknown> {
  const piped = stagesAfter(context)
  const found = findRecordStages(piped.map(({ logic }) => logic))
  if (found === undefined) return reader
  const count = found.rewriters.length + (found.writer ? 2 : 1)
  return new PipedRecordReader(reader, found, context, piped.slice(0, count))
}

/** Each of the later stages still raises its own errors and waits for its own listeners, and the last gives the output. */
class PipedRecordReader extends FusedRecordReader {
  private isFused = true

  constructor(
    reader: ElementReader,
    stages: RecordStages,
    context: StageContext,
    private readonly piped: readonly PipedStage[],
  ) {
    super(reader, stages, context)
  }

  override write(chunk: Chunk): Iterable<unknown> {
    return this.isFused ? this.follow(this.reader.stepper.write(chunk)) : this.reader.write(chunk)
  }

  override end(): Iterable<unknown> {
    return this.follow(this.reader.stepper.end())
  }

  override close(): void {
    this.reader.close()
  }

  protected override take(found: ElementView): boolean {
    const takesSiblings = super.take(found)
    if (this.piped.some((stage) => stage.hasListenerCalls)) this.stop()
    return takesSiblings && this.isFused
  }

  protected override stop(): void {
    this.isFused = false
    this.reader.splitter.divert = undefined
  }

  private *follow(steps: Iterable<void>): Generator<unknown> {
    try {
      this.checkPipes()
      for (const _ of steps) {
        yield* this.handOn()
        this.checkPipes()
      }
    } finally {
      yield* this.handOn()
    }
  }

  private checkPipes(): void {
    const previous = [this.context, ...this.piped]
    if (this.piped.some((stage, index) => previous[index].nextStage?.() !== stage)) this.stop()
  }

  /** The outputs of a step go to the last stage in one call, so that no change to the pipes can come between them. */
  private *handOn(): Generator<unknown> {
    const { piped, failure } = this
    const outputs = this.takeQueue()
    const last = piped[piped.length - 1]
    this.failure = undefined
    this.driver.markMatched()
    if (outputs.length > 0)
      yield* waitFor(last.perform((logic) => (this.stages.writer ? writeAll(logic, outputs) : outputs)))
    for (const stage of piped) {
      if (stage.logic === failure?.logic) yield* waitFor(stage.perform(throwing(failure.error)))
      else if (stage.hasListenerCalls) yield* waitFor(stage.perform(() => NOTHING))
    }
    yield* this.reader.takeElements()
  }
}

function* writeAll(logic: StageLogic<unknown, unknown>, inputs: readonly unknown[]): Outputs<unknown> {
  for (const input of inputs) yield* logic.write(input)
}

const throwing = (error: unknown) => (): never => {
  throw error
}
