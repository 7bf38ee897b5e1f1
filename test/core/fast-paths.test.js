import t from 'tap'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { countCalls } from '../support/spies.js'
import { converted } from '../support/streams.js'

t.test('each option takes effect, in the kernel or outside it', async (t) => {
  const written = countCalls(t, KernelRows.prototype, 'write', (isWritten) => isWritten)
  const xml = Buffer.from('<r xmlns:p="u"><p:aB> 1 </p:aB></r>')
  const cases = [
    [{ nested: false }, '{"p:aB":" 1 "}', 1],
    [{ repeated: 'first' }, '{"p:aB":" 1 "}', 1],
    [{ headers: 'snake', columns: ['aB'] }, '{"a_b":" 1 "}', 1],
    [{ headers: 'snake' }, '{"p_a_b":" 1 "}', 0],
    [{ stripPrefixes: true }, '{"aB":" 1 "}', 1],
    [{ arrays: ['aB'] }, '{"p:aB":[" 1 "]}', 1],
    [{ types: { 'p:aB': 'integer' } }, '{"p:aB":1}', 1],
    [{ types: { 'p:aB': Number } }, '{"p:aB":1}', 1],
    [{ pairs: 'aB' }, '{"p:aB":" 1 "}', 0],
    [{ sourceColumn: true }, '{"source":null,"p:aB":" 1 "}', 1],
  ]
  for (const [options, line, inKernel] of cases) {
    written.count = 0
    const { text } = await converted(xml, { select: 'r', format: 'jsonl', ...options })
    t.strictSame([text, written.count], [`${line}\n`, inKernel], JSON.stringify(options))
  }
})

t.test('JSON input becomes elements only for the options that need them', async (t) => {
  const run = async (options) =>
    (await converted(Buffer.from('[{"a":[1,1]}]'), { from: 'json', format: 'jsonl', ...options })).text
  t.equal(await run({ limit: 5, trim: false }), '{"a":[1,1]}\n')
  t.equal(await run({ dedupe: true }), '{"a":1}\n')
  t.equal(await run({ repeated: 'join' }), '{"a":"1|1"}\n')
})
