// What a thread of `convert` does. It converts into shared memory, and leaves whatever goes wrong to the main thread.
import { readSync } from 'node:fs'
import { XmlError } from '../../core/errors.js'
import type { Block } from '../../formats/row-buffer.js'
import type { Scanner } from '../../parser/index.js'
import { findForeignDeclaration } from '../../repair/document-boundaries.js'
import type { Settings } from '../pipeline/convert-options.js'
import type { KnownKeys } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { DocumentPart } from './document-part.js'
import { MAX_TASK_EVENTS, RangeConverter, type Range, type RangeEvent, type RangeOutcome } from './range.js'
import { declineIf, TaskDeclined, TaskOutput, unpackDocuments, type PackedDocuments, type Span } from './task-memory.js'

/** A range of a file or a batch of small documents, and the memory for its output. */
export type ConvertTask = { known: KnownKeys; memory: SharedArrayBuffer } & (
  { range: Range; descriptor: number; name: string } | PackedDocuments
)

/** A task that is done. Its blocks, one for each run of rows with the same columns, lie end to end in the task's memory. */
export interface ConvertAnswer {
  outcome: RangeOutcome
  blocks: (Span & { width: number })[]
  names: string[] | undefined
  events: RangeEvent[]
}

/** Gathers a task's output in shared memory. */
class SharedOutput {
  readonly blocks: ConvertAnswer['blocks'] = []
  private readonly output: TaskOutput

  constructor(memory: SharedArrayBuffer) {
    this.output = new TaskOutput(memory)
  }

  // The loop is separate from the setup, which V8 would otherwise optimise along with it, at 70 ms a time.
  addAll(blocks: Iterable<Block>): void {
    for (const block of blocks) this.add(block)
  }

  private add({ bytes, width }: Block): void {
    if (bytes.length === 0) return
    const span = this.output.add(bytes)
    const last = this.blocks.at(-1)
    if (last?.width === width) last.length += span.length
    else this.blocks.push({ ...span, width })
  }
}

/** Does the tasks of one job. */
export class ConvertTaskRunner {
  constructor(
    private readonly settings: Settings & { select: string },
    private readonly transforms: ElementTransforms,
    private readonly isClosing = (): boolean => false,
  ) {}

  /** An `XmlError` may come from a wrong split point, so the main thread retries the task. Any other error ends the run. */
  attempt(task: ConvertTask): ConvertAnswer | undefined {
    const events: RangeEvent[] = []
    const onEvent = (event: RangeEvent): void => declineIf(events.push(event) > MAX_TASK_EVENTS)
    const output = new SharedOutput(task.memory)
    try {
      const converted =
        'range' in task ? this.convertRange(task, output, onEvent) : this.convertDocuments(task, output, onEvent)
      return { ...converted, blocks: output.blocks, events }
    } catch (error) {
      if (error instanceof XmlError || error instanceof TaskDeclined) return undefined
      throw error
    }
  }

  private convertRange(
    { range, descriptor, name, known, memory }: Extract<ConvertTask, { range: Range }>,
    output: SharedOutput,
    onEvent: (event: RangeEvent) => void,
  ): Pick<ConvertAnswer, 'outcome' | 'names'> {
    const { settings, transforms } = this
    const conversion = new RangeConverter(range, { descriptor, name, settings, transforms, known, onEvent })
    const { preamble, input, converter } = conversion

    try {
      if (preamble.length > 0) output.addAll(converter.blocks(input.write(preamble)))
      output.addAll(converter.blocks(this.scanFile(input.scanner, descriptor, range, memory.byteLength)))
    } finally {
      input.close()
    }
    return { names: conversion.names, outcome: conversion.conclude() }
  }

  private convertDocuments(
    task: Extract<ConvertTask, PackedDocuments>,
    output: SharedOutput,
    onEvent: (event: RangeEvent) => void,
  ): Pick<ConvertAnswer, 'outcome' | 'names'> {
    const part = new DocumentPart(this.settings, this.transforms, onEvent, task.known)
    output.addAll(part.converter.blocks(part.reader.readSmall(unpackDocuments(task, task.memory))))
    return { names: part.converter.cells?.columns.names, outcome: part.conclude(0) }
  }

  /** Reads the file straight into a scanner, a stride at a time. Every core is busy, so reading ahead would gain nothing. */
  private *scanFile(scanner: Scanner, descriptor: number, { start, stop }: Range, most: number): Generator<void> {
    const { source, window } = scanner
    while (!scanner.finished && !source.ended) {
      declineIf(this.isClosing() || source.end - stop > most)
      const size = window.stride - (source.end % window.stride)
      const count = source.receive(size, (memory, index) => readSync(descriptor, memory, index, size, source.end))
      if (count === 0) scanner.end()
      // Only the main thread can change the encoding. The source keeps a few earlier bytes, which may start the declaration.
      const latest = source.view(Math.max(source.end - count - 4, start), source.end)
      declineIf(findForeignDeclaration(latest, 0, 'utf8') !== undefined)
      while (scanner.step()) yield
    }
  }
}
