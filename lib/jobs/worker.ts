// A thread of `convert`. It converts ranges into shared memory, and leaves any that goes wrong to the main thread.
import { parentPort, workerData } from 'node:worker_threads'
import { readFileBlocking } from '../io/read-file.js'
import type { Cuttable } from './cutting.js'
import { convertRange, type Range, type RangeEvent, type RangeOutcome } from './range.js'
import { Refiner } from './refiner.js'

/** A range to convert, and the memory for its output. */
export interface Task {
  range: Range
  known: readonly string[] | undefined
  memory: SharedArrayBuffer
}

/** A converted range. Its blocks lie end to end in the task's memory. */
export interface TaskResult {
  outcome: RangeOutcome
  blocks: { length: number; width: number }[]
  names: string[] | undefined
  events: RangeEvent[]
}

/** What a worker starts with. `closing` turns to 1 when its results are no longer wanted. */
export interface WorkerData {
  file: Cuttable
  closing: Int32Array
}

const MOST_EVENTS = 50_000

const { file, closing } = workerData as WorkerData
const isClosing = (): boolean => Atomics.load(closing, 0) !== 0
const refiner = new Refiner(file.settings).open()

async function convertTask({ range, known, memory }: Task): Promise<TaskResult> {
  const output = Buffer.from(memory)
  const result: Omit<TaskResult, 'outcome'> = { blocks: [], names: undefined, events: [] }
  let used = 0
  const giveUpIf = (shouldStop: boolean): void => {
    if (shouldStop) throw new RangeError('The thread gives up on the range')
  }
  const outcome = await convertRange(range, {
    ...file,
    refiner: await refiner,
    known,
    read: readFileBlocking,
    onBlock({ bytes, width }, names) {
      if (bytes.length === 0) return
      giveUpIf(used + bytes.length > output.length)
      // Into shared memory, `fill` is a plain copy, where `copy` goes word by word.
      output.fill(bytes, used, (used += bytes.length))
      result.blocks.push({ length: bytes.length, width })
      result.names = names
    },
    onEvent: (event) => giveUpIf(result.events.push(event) > MOST_EVENTS),
    onRead: (offset) => giveUpIf(isClosing() || offset - range.stop > output.length),
  })
  return { ...result, outcome }
}

let queue = Promise.resolve()
parentPort?.on('message', (task: Task | null) => {
  // An error may come of a wrong guess. If it is real, the main thread meets it again, in its true place.
  queue = queue.then(async () => {
    const result = task === null || isClosing() ? undefined : await convertTask(task).catch(() => undefined)
    parentPort?.postMessage(result)
  })
})
