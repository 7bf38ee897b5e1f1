// Loads many documents into a Parquet dataset, with a BullMQ job for each shard. There is nothing to merge.
// Usage: node bullmq-load.js INPUT DATASET MAPPING SHARDS, with Redis at REDIS_URL. Every worker must see the same files.
// Make the mapping once: xml-sluice load INPUT -o DATASET --format parquet-dataset --dry-run --save-mapping MAPPING
import { resolve } from 'node:path'
import { Queue, QueueEvents } from 'bullmq'
import { ATTEMPTS, connect, QUEUE } from './bullmq-queue.js'

const [input, output, mapping] = process.argv.slice(2, 5).map((path) => resolve(path))
const count = Number(process.argv[5])

const connection = connect()
const queue = new Queue(QUEUE, { connection })
const events = new QueueEvents(QUEUE, { connection })
try {
  await events.waitUntilReady()
  const jobs = await queue.addBulk(
    Array.from({ length: count }, (_, index) => ({
      name: 'load',
      data: { input, output, mapping, shard: { index: index + 1, count } },
      opts: { attempts: ATTEMPTS },
    })),
  )
  const results = await Promise.all(jobs.map((job) => job.waitUntilFinished(events)))
  console.log(`${results.reduce((sum, { records }) => sum + records, 0)} rows written to ${output}`)
} finally {
  await Promise.all([queue.close(), events.close()])
  connection.disconnect()
}
