import { workerData } from 'node:worker_threads'
import { answerTasks, type ThreadData } from '../../core/thread.js'
import type { Settings } from '../pipeline/convert-options.js'
import { ElementTransforms } from '../pipeline/element-transforms.js'
import type { Task } from './tasks.js'

async function runConvertThread(data: ThreadData<Settings & { select: string }>): Promise<void> {
  const { TaskRunner } = await import('./tasks.js')
  const transforms = await new ElementTransforms(data.setup).open()
  const runner = new TaskRunner(data.setup, transforms, () => Atomics.load(data.closing, 0) !== 0)
  answerTasks(data, (task: Task) => runner.attempt(task))
}

/** Runs the thread that this code is in. */
export async function runThread(): Promise<void> {
  if ((workerData as ThreadData<unknown>).role === 'convert') return runConvertThread(workerData)
  ;(await import('../../io/compression/decompress-thread.js')).runDecompressThread(workerData)
}
