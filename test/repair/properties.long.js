import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { checkXml, decode, escape, repair, validateChars } from '#lib/index.js'
import { chunkSizes, damage, damagedDocument, document, holds, mutations, record, wrap } from '../support/documents.js'
import { collect, cut, outcomeOf, read } from '../support/streams.js'

const STAGES = {
  decode: (onProblem) => decode({ onProblem }),
  validateChars: (onProblem) => validateChars({ action: 'remove', onProblem }),
  escape: (onProblem) => escape({ onProblem }),
  repair: (onProblem) => repair({ onProblem }),
  'repair, skipping': (onProblem) =>
    repair({ onProblem, select: 'r', onError: 'skip', root: 'all', invalidChars: 'encode' }),
}

const run = (stage, input, sizes) =>
  outcomeOf(async (onProblem) => Buffer.concat(await collect(cut(input, sizes), stage(onProblem))))
const comparable = ({ error, ...rest }) => ({ ...rest, error: error && { ...error } })

for (const name of ['validateChars', 'escape', 'repair']) {
  t.test(`sound input comes out of ${name} byte for byte, with no problem`, (t) =>
    holds(t, 150, document, chunkSizes, async (xml, sizes) => {
      assert.deepEqual(await run(STAGES[name], xml, sizes), { result: Buffer.from(xml), problems: [], codes: [] })
    }),
  )
}

for (const [name, stage] of Object.entries(STAGES)) {
  t.test(`the output and the problems of ${name} do not depend on chunking`, (t) =>
    holds(t, 200, damagedDocument, chunkSizes, async (bytes, sizes) => {
      assert.deepEqual(comparable(await run(stage, bytes, sizes)), comparable(await run(stage, bytes)))
    }),
  )
}

for (const name of ['repair', 'repair, skipping']) {
  t.test(`${name} fails, or writes what the strict scanner accepts and needs no more repair`, (t) =>
    holds(t, 500, damagedDocument, async (bytes) => {
      const { result, problems } = await run(STAGES[name], bytes)
      if (result === undefined) return
      assert.equal((await checkXml(result)).error?.message, undefined)
      assert.deepEqual(await run(STAGES.repair, result), { result, problems: [], codes: [] })
      if (name === 'repair' && !result.equals(bytes)) assert.notDeepEqual(problems, [], 'a change is reported')
    }),
  )
}

t.test('records, problems, rejects and errors do not depend on chunking', (t) =>
  holds(
    t,
    300,
    fc.oneof(document, damagedDocument),
    chunkSizes,
    fc.constantFrom('fail', 'skip'),
    fc.boolean(),
    async (input, sizes, onError, strict) => {
      assert.deepEqual(
        comparable(await read(input, { onError, strict }, sizes)),
        comparable(await read(input, { onError, strict })),
      )
    },
  ),
)

t.test('damage inside one record changes no other', (t) =>
  holds(t, 500, record, mutations, async (victim, changes) => {
    const neighbours = [
      '<r n="1"><a>x</a></r>',
      '<r n="2"><!-- c --><a k="v"><![CDATA[y]]></a><?p q?></r>',
      '<r n="3"/>',
    ]
    // The victim holds no tag of its own name, which damage could bring to life as a record.
    const inside = damage(victim.replace(/(<\/?)r/g, '$1s'), changes).toString('latin1')
    const whole = Buffer.from(wrap([neighbours[0], `<r>${inside}</r>`, ...neighbours.slice(1)]), 'latin1')
    const { records, error } = await read(whole, { onError: 'skip', encoding: 'utf-8' })
    assert.equal(error, undefined)
    assert.deepEqual(
      records.filter((one) => '@n' in one),
      (await read(wrap(neighbours))).records,
    )
  }),
)
