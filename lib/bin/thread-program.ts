import { workerData } from 'node:worker_threads'
import { answerTasks, type ThreadData } from '../core/thread.js'
import type { Settings } from '../jobs/pipeline/convert-options.js'
import { ElementTransforms } from '../jobs/pipeline/element-transforms.js'
import type { ConvertTask } from '../jobs/parallel/convert-tasks.js'

async function runConvertThread(data: ThreadData<Settings & { select: string }>): Promise<void> {
  const { ConvertTaskRunner } = await import('../jobs/parallel/convert-tasks.js')
  const transforms = await new ElementTransforms(data.setup).open()
  const runner = new ConvertTaskRunner(data.setup, transforms, () => Atomics.load(data.closing, 0) !== 0)
  answerTasks(data, (task: ConvertTask) => runner.attempt(task))
}

/** Runs the thread that this code is in. */
export async function runThread(): Promise<void> {
  const { role } = workerData as ThreadData<unknown>
  if (role === 'convert') return runConvertThread(workerData)

  if (role === 'tables') return (await import('../tables/destinations/writing-program.js')).runWritingThread(workerData)
  return (await import('../io/compression/decompress-thread.js')).runDecompressThread(workerData)
}
