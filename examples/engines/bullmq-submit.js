// Runs a conversion as a BullMQ flow: the shards are child jobs, and the merge is their parent.
// Usage: node bullmq-submit.js INPUT OUTPUT.csv|jsonl|xml SHARDS, with Redis at REDIS_URL. Every worker must see the same files.
import { resolve } from 'node:path'
import { FlowProducer, Job, QueueEvents } from 'bullmq'
import { ATTEMPTS, connect, QUEUE } from './bullmq-queue.js'

const [input, output] = process.argv.slice(2, 4).map((path) => resolve(path))
const count = Number(process.argv[4])
// The shards decide the format, and their own names do not show it.
const format = /\.(csv|jsonl|xml)(?:\.gz)?$/.exec(output)?.[1]
if (!format) throw new Error('The output must end in .csv, .jsonl or .xml, with or without .gz')
const parts = Array.from({ length: count }, (_, index) => `${output}.part-${index + 1}`)

const connection = connect()
const producer = new FlowProducer({ connection })
const events = new QueueEvents(QUEUE, { connection })
try {
  const { job, children } = await producer.add({
    name: 'merge',
    queueName: QUEUE,
    data: { parts, output },
    opts: { attempts: ATTEMPTS },
    children: parts.map((part, index) => ({
      name: 'shard',
      queueName: QUEUE,
      data: { input, part, format, shard: { index: index + 1, count } },
      opts: { attempts: ATTEMPTS, failParentOnFailure: true },
    })),
  })
  const { records } = await job.waitUntilFinished(events).catch(async (error) => {
    // The parent's error says only which child failed.
    for (const child of children) {
      const { data, failedReason } = (await Job.fromId(child.job.queue, child.job.id)) ?? {}
      if (failedReason) console.error(`Shard ${data.shard.index}: ${failedReason}`)
    }
    throw error
  })
  console.log(`${records} records written to ${output}`)
} finally {
  await Promise.all([producer.close(), events.close()])
  connection.disconnect()
}
