import { createHash } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { decompress } from '#lib/index.js'
import { Thread } from '#lib/core/thread.js'
import { BlockDecoder } from '#lib/io/compression/bzip2-block.js'
import { cli, cliWithoutPrograms, inProject, node } from '../support/cli.js'
import { numbered, packed } from '../support/packing.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { collect, converted, cut, outcomeOf, read, textFrom } from '../support/streams.js'

const TOOLS = ['gzip', 'bzip2', 'xz', 'zstd']
const folder = t.testdir()
const save = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name))
const digest = (number) => createHash('sha256').update(String(number)).digest()
const noise = (size) => Buffer.concat(Array.from({ length: size / 32 }, (_, index) => digest(index)))
const unpack = async (chunks) => Buffer.concat(await collect(chunks, decompress()))

t.test('several streams, padding and empty streams, however they are cut', async (t) => {
  for (const tool of TOOLS) {
    const bytes = Buffer.concat([...['<d>one', '', 'two</d>'].map((part) => packed(tool, part)), Buffer.alloc(1000)])
    for (const sizes of [[1], [7], undefined])
      t.equal(await textFrom(cut(bytes, sizes), decompress()), '<d>onetwo</d>', tool)
  }
})

t.test('every byte value, long runs and many blocks', async (t) => {
  const runs = Array.from({ length: 600 }, (_, length) => Buffer.alloc(length, length % 3))
  const data = Buffer.concat([noise(256_000), ...runs, Buffer.alloc(6e6, 0xfb), Buffer.from(numbered(1, 20_000))])
  for (const command of [
    'gzip',
    'bzip2 -1',
    'bzip2 -9',
    'xz -1',
    'xz -0 -T2 --block-size=100000 -C crc32',
    'zstd -1',
    'pzstd -c',
  ])
    t.ok((await unpack(cut(packed(command, data), [50_000]))).equals(data), command)
})

t.test('a cut anywhere is an error, and so is damage that changes anything', async (t) => {
  const xml = numbered(1, 150)
  for (const tool of TOOLS) {
    const bytes = packed(tool, xml)
    const wrong = []
    for (let at = 1; at < bytes.length; at++) {
      if (!(await read(bytes.subarray(0, at))).error) wrong.push(`cut at ${at}`)
      const changed = Buffer.from(bytes)
      changed[at] ^= 1 << (at % 8)
      const { error, records } = await read(changed)
      if (!error && records.map((record) => record['@id']).join() !== xml.match(/\d+/g).join())
        wrong.push(`changed at ${at}`)
    }
    t.strictSame(wrong, [], tool)
  }
})

t.test('text after the last stream is reported, and other data is an error', async (t) => {
  for (const tool of TOOLS) {
    const withTail = (tail) => read(Buffer.concat([packed(tool, numbered(1, 2)), Buffer.from(tail)]))
    t.match(
      await withTail('done\n'),
      { error: undefined, records: { length: 2 }, problems: [{ code: 'TRAILING_TEXT', excerpt: 'done' }] },
      tool,
    )
    t.match(await withTail(packed(tool, 'x').subarray(1)), { error: { code: /^BAD_/ }, records: { length: 2 } }, tool)
    t.match(await withTail(packed(tool, 'x').subarray(0, 1)), { error: { code: 'TRUNCATED' } }, tool)
  }
})

t.test("what the decoders lack goes to the system's program, or says what to run", async (t) => {
  for (const [command, advice] of [
    ['xz -C sha256', /xz -dc \S+odd \|/],
    ['xz --x86 --lzma2', /xz -dc/],
    ['zstd --long=31', /zstd -dc --long=31/],
  ]) {
    const bytes = packed(command, numbered(1, 2))
    t.match(cli(['csv', save('odd', bytes)]), { status: 0, stdout: '@id\n1\n2\n' }, command)
    t.match(cliWithoutPrograms(['csv', save('odd', bytes)]), { status: 1, stderr: advice })
    t.match((await read(bytes.subarray(0, -5))).error, { code: 'TRUNCATED' })
  }
})

t.test('large files are unpacked on other threads, with the same result', async (t) => {
  const xml = `<d>${Array.from({ length: 20_000 }, (_, index) => `<r>${digest(index).toString('hex')}</r>`).join('')}</d>`
  const { text } = await converted(Buffer.from(xml))
  const here = countCalls(t, BlockDecoder.prototype, 'read')
  const tasks = countCalls(t, Thread.prototype, 'run')
  for (const command of ['bzip2 -1', 'xz -1', 'zstd']) {
    const bytes = packed(command, xml)
    for (const jobs of [1, 3]) t.ok((await converted(save('large', bytes), { jobs })).text === text, command)
    bytes[bytes.length >> 1] ^= 4
    t.ok((await converted(save('large', bytes), { jobs: 2 })).error, command)
  }
  ranAtLeast(t, 40, { tasks })
  t.ok(here.count <= 4, `${here.count} blocks on the main thread`)
})

t.test('the stage refuses archives, and frees its program when it is destroyed', async (t) => {
  const { error } = await outcomeOf(() => unpack([Buffer.from('PK\x03\x04....', 'latin1')]))
  t.match(error, { code: 'UNSUPPORTED_COMPRESSION', hint: /readRecords/ })
  const stage = decompress()
  const running = pipeline(Readable.from([packed('xz -0 -C sha256', Buffer.alloc(2e7))]), stage, async (chunks) => {
    for await (const _ of chunks) throw new Error('enough')
  })
  await t.rejects(running)
  t.ok(stage.destroyed)
})

t.test('plain XML loads no decoder', async (t) => {
  const script = `require('xml-sluice').convert(process.argv[1], process.argv[2]).then(() => console.log(Object.keys(require.cache).filter((path) => /wasm|node_modules|vendor/.test(path)).length))`
  const loaded = (file) => node(['-e', script, file, join(folder, 'out.csv')], { cwd: inProject('') }).stdout
  t.equal(loaded(save('plain.xml', '<r a="1"/>')), '0\n')
  t.equal(loaded(save('plain.xz', packed('xz', '<r a="1"/>'))), '1\n')
})
