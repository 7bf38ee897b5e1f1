// Runs a conversion as a BullMQ flow: the shards are child jobs, and the merge is their parent.
// Usage: node bullmq-submit.js INPUT OUTPUT SHARDS, with Redis at REDIS_URL. Every worker must see the same files.
import { resolve } from 'node:path'
import { FlowProducer, QueueEvents } from 'bullmq'
import { connect, QUEUE } from './bullmq-queue.js'

const [input, output] = process.argv.slice(2, 4).map((path) => resolve(path))
const count = Number(process.argv[4])
const parts = Array.from({ length: count }, (_, index) => `${output}.part-${index + 1}`)

const connection = connect()
const producer = new FlowProducer({ connection })
const events = new QueueEvents(QUEUE, { connection })
try {
  const { job } = await producer.add({
    name: 'merge',
    queueName: QUEUE,
    data: { parts, output },
    children: parts.map((part, index) => ({
      name: 'shard',
      queueName: QUEUE,
      data: { input, part, shard: { index: index + 1, count } },
      opts: { attempts: 3, failParentOnFailure: true },
    })),
  })
  const { records } = await job.waitUntilFinished(events)
  console.log(`${records} records written to ${output}`)
} finally {
  await Promise.all([producer.close(), events.close()])
  connection.disconnect()
}
