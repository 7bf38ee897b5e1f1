// A thread of `convert`. It converts ranges into shared memory, and leaves any that goes wrong to the main thread.
import { openSync, readSync } from 'node:fs'
import { parentPort, workerData } from 'node:worker_threads'
import { XmlError } from '../../core/errors.js'
import type { Block } from '../../formats/row-buffer.js'
import type { Scanner } from '../../parser/index.js'
import { findForeignDeclaration } from '../../repair/document-boundaries.js'
import { ElementTransforms } from '../pipeline/element-transforms.js'
import { RangeConverter, type Range, type RangeEvent, type RangeOutcome } from './range.js'
import type { SplittableFile } from './split-points.js'

/** A range to convert, and the memory for its output. */
export interface Task {
  range: Range
  known: readonly string[] | undefined
  memory: SharedArrayBuffer
}

/** A converted range. Its blocks, one for each run of rows with the same columns, lie end to end in the task's memory. */
export interface TaskResult {
  outcome: RangeOutcome
  blocks: { length: number; width: number }[]
  names: string[] | undefined
  events: RangeEvent[]
}

/** What a worker starts with. `closing` turns to 1 when its results are no longer wanted. */
export interface WorkerData {
  file: SplittableFile
  closing: Int32Array
}

const MAX_EVENTS = 50_000

const { file, closing } = workerData as WorkerData
const isClosing = (): boolean => Atomics.load(closing, 0) !== 0
const transforms = new ElementTransforms(file.settings)
/** Node closes it when the worker ends. */
let descriptor: number | undefined

/** The range needs more than a thread may hold, or is no longer wanted. */
class RangeAbandoned extends Error {}

function giveUpIf(shouldStop: boolean): void {
  if (shouldStop) throw new RangeAbandoned()
}

/** Gathers a range's output in shared memory. */
class SharedOutput {
  readonly blocks: TaskResult['blocks'] = []
  private readonly bytes: Buffer
  private used = 0

  constructor(memory: SharedArrayBuffer) {
    this.bytes = Buffer.from(memory)
  }

  add({ bytes, width }: Block): void {
    if (bytes.length === 0) return
    giveUpIf(this.used + bytes.length > this.bytes.length)
    // Into shared memory, `fill` is a plain copy, where `copy` goes word by word.
    this.bytes.fill(bytes, this.used, (this.used += bytes.length))
    const last = this.blocks.at(-1)
    if (last?.width === width) last.length += bytes.length
    else this.blocks.push({ length: bytes.length, width })
  }
}

/** Reads the file straight into a scanner, a stride at a time. Every core is busy, so reading ahead would gain nothing. */
function* scanFile(scanner: Scanner, { start, stop }: Range, most: number): Generator<void> {
  const { source, window } = scanner
  const input = (descriptor ??= openSync(file.path, 'r'))
  while (!scanner.finished && !source.ended) {
    giveUpIf(isClosing() || source.end - stop > most)
    const size = window.stride - (source.end % window.stride)
    const count = source.receive(size, (memory, index) => readSync(input, memory, index, size, source.end))
    if (count === 0) scanner.end()
    // Only the main thread can change the encoding. The source keeps a few earlier bytes, which may start the declaration.
    giveUpIf(
      findForeignDeclaration(source.view(Math.max(source.end - count - 4, start), source.end), 0, 'utf8') !== undefined,
    )
    while (scanner.step()) yield
  }
}

// The loop is separate from the setup, which V8 would otherwise optimise along with it, at 70 ms a time.
function convertAll(
  { preamble, input, converter }: RangeConverter,
  { range, memory }: Task,
  output: SharedOutput,
): void {
  if (preamble.length > 0) for (const block of converter.blocks(input.write(preamble))) output.add(block)
  for (const block of converter.blocks(scanFile(input.scanner, range, memory.byteLength))) output.add(block)
}

/** An `XmlError` may come from a wrong split point, so the main thread retries the range. Any other error ends the run. */
function attempt(task: Task): TaskResult | undefined {
  const events: RangeEvent[] = []
  const onEvent = (event: RangeEvent): void => giveUpIf(events.push(event) > MAX_EVENTS)
  try {
    const conversion = new RangeConverter(task.range, { ...file, transforms, known: task.known, onEvent })
    const output = new SharedOutput(task.memory)
    convertAll(conversion, task, output)
    conversion.input.close()
    return { blocks: output.blocks, names: conversion.names, events, outcome: conversion.conclude() }
  } catch (error) {
    if (error instanceof XmlError || error instanceof RangeAbandoned) return undefined
    throw error
  }
}

void transforms
  .open()
  .then(() =>
    parentPort?.on('message', (task: Task | null) =>
      parentPort?.postMessage(task === null || isClosing() ? undefined : attempt(task)),
    ),
  )
