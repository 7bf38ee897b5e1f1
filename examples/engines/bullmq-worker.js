// A worker for bullmq-submit.js and bullmq-load.js. Start any number, on any machines. Usage: node bullmq-worker.js
import { Worker } from 'bullmq'
import { convert, loadTables, mergeShards } from 'xml-sluice'
import { ATTEMPTS, connect, QUEUE } from './bullmq-queue.js'

// The merge reports every shard's problems again, with their true lines.
const ignore = () => {}
const log = ({ file, line, message }) => console.error(`${file}, line ${line}: ${message}`)

async function work({ name, data }) {
  if (name === 'merge') return mergeShards(data.parts, data.output, { onProblem: log })
  console.log(`Starting shard ${data.shard.index}`)
  // A shard's files appear only when they are complete, so one whose worker died can simply run again.
  if (name === 'load') {
    const { input, output, mapping, shard } = data
    const { records } = await loadTables(input, output, { format: 'parquet-dataset', mapping, shard, onProblem: log })
    return { records }
  }
  const { records } = await convert(data.input, data.part, {
    shard: data.shard,
    format: data.format,
    onProblem: ignore,
  })
  return { records }
}

// A job goes back to the queue when its worker has been silent for this long.
const lockDuration = Number(process.env.LOCK_MILLISECONDS ?? 30_000)
// BullMQ counts the deaths of workers apart from `attempts`, and by default allows one.
new Worker(QUEUE, work, {
  connection: connect(),
  lockDuration,
  stalledInterval: lockDuration,
  maxStalledCount: ATTEMPTS - 1,
})
  .on('failed', (job, error) => console.error(`${job?.name} failed: ${error.message}`))
  .on('error', console.error)
