import { once } from 'node:events'
import { createWriteStream, existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import t from 'tap'
import { convert, loadTables } from '#lib/index.js'
import { generate } from '../../bench/workloads.js'
import { inProject, startNode } from '../support/cli.js'
import { queryDuckdb } from '../support/databases.js'
import { shows, startRedis } from '../support/servers.js'

t.test('a flow survives a worker that is killed in mid-shard, and gives the bytes of a single run', async (t) => {
  const folder = t.testdir()
  const [input, output, single] = ['in.xml', 'out.csv', 'single.csv'].map((name) => join(folder, name))
  await pipeline(generate('dirty', 90), createWriteStream(input))
  const settings = {
    env: { ...process.env, ...(await startRedis(t)), LOCK_MILLISECONDS: '3000' },
    stdio: ['ignore', 'pipe', 'ignore'],
  }
  const start = (script, ...args) => startNode([inProject(`examples/engines/${script}`), ...args], settings)
  const workers = [1, 2, 3].map(() => start('bullmq-worker.js'))
  t.teardown(() => workers.forEach((worker) => worker.kill('SIGKILL')))
  const started = workers.map(async (worker) => ({
    worker,
    index: /\d+/.exec(await shows(worker.stdout, /Starting shard \d+\n/))[0],
  }))
  const finished = once(start('bullmq-submit.js', input, output, '6'), 'exit')

  const { worker, index } = await Promise.any(started)
  while (!readdirSync(folder).some((name) => name.startsWith(`.out.csv.part-${index}.`))) await nextTurn()
  worker.kill('SIGKILL')
  await once(worker, 'exit')
  t.notOk(existsSync(`${output}.part-${index}`), 'its shard was not finished')

  t.strictSame(await finished, [0, null])
  await convert(input, single, { onProblem() {} })
  t.ok(readFileSync(output).equals(readFileSync(single)))
})

t.test("a flow survives two deaths in one shard, follows the output's name, and tells a shard's error", async (t) => {
  const folder = t.testdir({ 'cut.xml': '<d><r>1</r><r>2</r><r' })
  const [input, output] = ['in.xml', 'out.jsonl'].map((name) => join(folder, name))
  await pipeline(generate('orders', 60), createWriteStream(input))
  const env = { ...process.env, ...(await startRedis(t)), LOCK_MILLISECONDS: '1500' }
  const start = (script, ...args) => startNode([inProject(`examples/engines/${script}`), ...args], { env })
  const finished = once(start('bullmq-submit.js', input, output, '1'), 'exit')
  for (let deaths = 0; deaths < 2; deaths++) {
    const doomed = start('bullmq-worker.js')
    await shows(doomed.stdout, /Starting shard/)
    doomed.kill('SIGKILL')
  }
  const worker = start('bullmq-worker.js')
  t.teardown(() => worker.kill('SIGKILL'))
  t.strictSame(await finished, [0, null])
  t.match(readFileSync(output, 'utf8').slice(0, 20), /^\{"@id"/)
  t.match(
    await text(start('bullmq-submit.js', join(folder, 'cut.xml'), output, '2').stderr),
    /Shard 2: The input is cut off/,
  )
})

t.test('shards of load fill a dataset, though a worker is killed in the middle of one', async (t) => {
  const folder = t.testdir({ in: {} })
  const [input, output, mapping] = ['in', 'lake', 'mapping.json'].map((name) => join(folder, name))
  for (const name of 'abcd') await pipeline(generate('orders', 15), createWriteStream(join(input, `${name}.xml`)))
  const { tables } = await loadTables(input, output, { format: 'parquet-dataset', dryRun: true, saveMapping: mapping })
  const env = { ...process.env, ...(await startRedis(t)), LOCK_MILLISECONDS: '3000' }
  const start = (script, ...args) => startNode([inProject(`examples/engines/${script}`), ...args], { env })
  const finished = once(start('bullmq-load.js', input, output, mapping, '4'), 'exit')
  const doomed = start('bullmq-worker.js')
  while (!readdirSync(folder).some((name) => name.endsWith('.partial'))) await nextTurn()
  doomed.kill('SIGKILL')
  await once(doomed, 'exit')
  t.notOk(existsSync(output), 'its shard was not finished')

  const workers = [1, 2].map(() => start('bullmq-worker.js'))
  t.teardown(() => workers.forEach((worker) => worker.kill('SIGKILL')))
  t.strictSame(await finished, [0, null])
  t.ok(existsSync(join(output, '_SUCCESS')))
  t.strictSame(readdirSync(folder).sort(), ['in', 'lake', 'mapping.json'])
  for (const { name, rows } of tables) {
    const counts = `SELECT count(*)::INT AS n, count(DISTINCT _id)::INT AS ids FROM '${output}/${name}/*.parquet'`
    t.strictSame(await queryDuckdb(counts), [{ n: rows, ids: rows }], name)
  }
})
