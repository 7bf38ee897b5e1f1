// What a thread of `convert` does. It converts into shared memory, and leaves whatever goes wrong to the main thread.
import { closeSync, openSync, readSync } from 'node:fs'
import { XmlError } from '../../core/errors.js'
import type { Block } from '../../formats/row-buffer.js'
import type { Scanner } from '../../parser/index.js'
import { findForeignDeclaration } from '../../repair/document-boundaries.js'
import type { Settings } from '../pipeline/convert-options.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { DocumentPart } from './document-part.js'
import { RangeConverter, type Range, type RangeEvent, type RangeOutcome } from './range.js'

/** A range of a file or a batch of small documents, and the memory for its output. */
export type Task = { known: readonly string[] | undefined; memory: SharedArrayBuffer } & (
  | { range: Range; path: string; name: string | undefined }
  | { names: (string | undefined)[]; ends: number[]; bytes: Uint8Array }
)

/** A task that is done. Its blocks, one for each run of rows with the same columns, lie end to end in the task's memory. */
export interface TaskResult {
  outcome: RangeOutcome
  blocks: { length: number; width: number }[]
  names: string[] | undefined
  events: RangeEvent[]
}

const MAX_EVENTS = 50_000

/** The task needs more than a thread may hold, or is no longer wanted. */
class TaskAbandoned extends Error {}

function giveUpIf(shouldStop: boolean): void {
  if (shouldStop) throw new TaskAbandoned()
}

/** Gathers a task's output in shared memory. */
class SharedOutput {
  readonly blocks: TaskResult['blocks'] = []
  private readonly bytes: Buffer
  private used = 0

  constructor(memory: SharedArrayBuffer) {
    this.bytes = Buffer.from(memory)
  }

  // The loop is separate from the setup, which V8 would otherwise optimise along with it, at 70 ms a time.
  addAll(blocks: Iterable<Block>): void {
    for (const block of blocks) this.add(block)
  }

  private add({ bytes, width }: Block): void {
    if (bytes.length === 0) return
    giveUpIf(this.used + bytes.length > this.bytes.length)
    // Into shared memory, `fill` is a plain copy, where `copy` goes word by word.
    this.bytes.fill(bytes, this.used, (this.used += bytes.length))
    const last = this.blocks.at(-1)
    if (last?.width === width) last.length += bytes.length
    else this.blocks.push({ length: bytes.length, width })
  }
}

/** Does the tasks of one job. */
export class TaskRunner {
  constructor(
    private readonly settings: Settings & { select: string },
    private readonly transforms: ElementTransforms,
    private readonly isClosing = (): boolean => false,
  ) {}

  /** An `XmlError` may come from a wrong split point, so the main thread retries the task. Any other error ends the run. */
  attempt(task: Task): TaskResult | undefined {
    const events: RangeEvent[] = []
    const onEvent = (event: RangeEvent): void => giveUpIf(events.push(event) > MAX_EVENTS)
    const output = new SharedOutput(task.memory)
    try {
      const converted =
        'range' in task ? this.convertRange(task, output, onEvent) : this.convertDocuments(task, output, onEvent)
      return { ...converted, blocks: output.blocks, events }
    } catch (error) {
      if (error instanceof XmlError || error instanceof TaskAbandoned) return undefined
      throw error
    }
  }

  private convertRange(
    { range, path, name, known, memory }: Extract<Task, { range: Range }>,
    output: SharedOutput,
    onEvent: (event: RangeEvent) => void,
  ): Pick<TaskResult, 'outcome' | 'names'> {
    const { settings, transforms } = this
    const conversion = new RangeConverter(range, { path, name, settings, transforms, known, onEvent })
    const { preamble, input, converter } = conversion
    const descriptor = openSync(path, 'r')
    try {
      if (preamble.length > 0) output.addAll(converter.blocks(input.write(preamble)))
      output.addAll(converter.blocks(this.scanFile(input.scanner, descriptor, range, memory.byteLength)))
    } finally {
      input.close()
      closeSync(descriptor)
    }
    return { names: conversion.names, outcome: conversion.conclude() }
  }

  private convertDocuments(
    { names, ends, bytes, known }: Extract<Task, { ends: number[] }>,
    output: SharedOutput,
    onEvent: (event: RangeEvent) => void,
  ): Pick<TaskResult, 'outcome' | 'names'> {
    const part = new DocumentPart(this.settings, this.transforms, onEvent, known)
    const all = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    const documents = names.map((name, index) => ({ name, bytes: all.subarray(ends[index - 1] ?? 0, ends[index]) }))
    output.addAll(part.converter.blocks(part.reader.readSmall(documents)))
    return { names: part.converter.cells?.columns.names, outcome: part.conclude(0) }
  }

  /** Reads the file straight into a scanner, a stride at a time. Every core is busy, so reading ahead would gain nothing. */
  private *scanFile(scanner: Scanner, descriptor: number, { start, stop }: Range, most: number): Generator<void> {
    const { source, window } = scanner
    while (!scanner.finished && !source.ended) {
      giveUpIf(this.isClosing() || source.end - stop > most)
      const size = window.stride - (source.end % window.stride)
      const count = source.receive(size, (memory, index) => readSync(descriptor, memory, index, size, source.end))
      if (count === 0) scanner.end()
      // Only the main thread can change the encoding. The source keeps a few earlier bytes, which may start the declaration.
      const latest = source.view(Math.max(source.end - count - 4, start), source.end)
      giveUpIf(findForeignDeclaration(latest, 0, 'utf8') !== undefined)
      while (scanner.step()) yield
    }
  }
}
