// Finds neighbours in a chain whose work can be done together.
import { ElementReader } from '../../elements/element-reader.js'
import { ElementRewriter } from '../../elements/element-stage.js'
import { CsvWriter } from '../../formats/csv/csv-writer.js'
import { JsonlWriter } from '../../formats/json/jsonl-writer.js'
import { RecordMaker } from '../../records/record-maker.js'
import { BypassingInput } from '../../repair/bypassing-input.js'
import { XmlRewriter } from '../../repair/xml-rewriter.js'
import { FusedRecordReader } from './fused-record-reader.js'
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

/** Takes the element stages and the `elementToRecord` at the start of `after` into one logic with a reader. */
function takeRecordStages(reader: ElementReader, after: RunningStep[]): FusedRecordReader | undefined {
  const count = after.findIndex(({ logic }) => !(logic instanceof ElementRewriter))
  const maker = after[count]?.logic
  const next = after[count + 1]?.logic
  if (!(maker instanceof RecordMaker) || !FusedRecordReader.suits(maker)) return undefined
  const rewriters = after
    .splice(0, count + 1)
    .slice(0, count)
    .map(({ logic }) => logic as unknown as ElementRewriter)
  const writer = next instanceof CsvWriter || next instanceof JsonlWriter ? next : undefined
  return new FusedRecordReader(reader, rewriters, maker, writer)
}

/** The steps, with those around each `readElements` made one. */
export function fuse(steps: readonly RunningStep[]): RunningStep[] {
  const fused: RunningStep[] = []
  for (let rest = [...steps], step; (step = rest.shift());) {
    const { logic } = step
    if (logic instanceof ElementReader) {
      const { descriptor } = takeByteStages(logic, fused) ?? step
      step = { descriptor, logic: takeRecordStages(logic, rest) ?? logic } as RunningStep
    }
    fused.push(step)
  }
  return fused
}
