// Finds neighbours in a chain whose work can be done together.
import type { StageContext } from '../../core/stage-logic.js'
import { ElementReader } from '../../elements/element-reader.js'
import { BypassingInput } from '../../repair/bypassing-input.js'
import { XmlRewriter } from '../../repair/xml-rewriter.js'
import { findRecordStages, FusedRecordReader } from './fused-record-reader.js'
import type { RunningStep } from './logic-sequence.js'

/** The stages at the end of some steps that leave well-formed UTF-8 as it is. */
function bypassableTail(steps: readonly RunningStep[]): XmlRewriter[] {
  const tail: XmlRewriter[] = []
  for (const { logic } of steps.toReversed()) {
    if (!(logic instanceof XmlRewriter) || !logic.canBeBypassed) break
    tail.unshift(logic)
    if (logic.input.transcoder) break
  }
  return tail
}

/** Takes the byte stages at the end of `before` into a reader. A reader that skips or takes fragments reads past faults by itself. */
function takeByteStages(reader: ElementReader, before: RunningStep[]): RunningStep | undefined {
  const tail = reader.input.scanner.reporter.skips || reader.options.fragments ? [] : bypassableTail(before)
  if (tail.length === 0) return undefined
  reader.stepper = new BypassingInput(tail, reader.input)
  return before.splice(-tail.length)[0]
}

/** The steps, with those around each `readElements` made one. */
export function fuse(steps: readonly RunningStep[], context: StageContext): RunningStep[] {
  const fused: RunningStep[] = []
  for (let rest = [...steps], step; (step = rest.shift());) {
    const { logic } = step
    if (logic instanceof ElementReader) {
      const { descriptor } = takeByteStages(logic, fused) ?? step
      const later = findRecordStages(rest.map(({ logic }) => logic))
      if (later) rest.splice(0, later.rewriters.length + 1)
      step = { descriptor, logic: later ? new FusedRecordReader(logic, later, context) : logic } as RunningStep
    }
    fused.push(step)
  }
  return fused
}
