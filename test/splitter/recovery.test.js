import t from 'tap'
import { repair } from '#lib/index.js'
import { errorOf, latin1, read, textFrom } from '../support/streams.js'

const numbers = ({ records }) => records.map((record) => record['@n']).join()
const around = (bad) => `<d>\n<r n="1"/>\n${bad}<r n="3"><t k="v"><![CDATA[x]]><!-- c --></t></r><r n="4"/></d>`

const RUINS = [
  ['UNCLOSED_RECORD', '<r><t>b</t>'],
  ['UNCLOSED_RECORD', '<r><t>b &'],
  ['UNCLOSED_SECTION', '<r><!-- a -- b</r>'],
  ['UNCLOSED_SECTION', '<r><t><![CDATA[a</t></r>'],
  ['UNCLOSED_SECTION', '<r><?php echo</r>'],
  ['UNCLOSED_QUOTE', '<r><t k="v>a</t></r>'],
  ['UNCLOSED_QUOTE', '<r k="v/>'],
  ['UNREADABLE_TAG', '<r><t k="v"?/><s><r n="inner"/></s><![CDATA[<r n="text"/>]]></r>'],
  ['BAD_NAMESPACE', '<r xmlns:p=""><t/></r>'],
]

for (const [code, bad] of RUINS) {
  t.test(bad, async (t) => {
    const stopped = await read(around(bad))
    t.equal(numbers(stopped), '1')
    t.match(stopped.error, { code, line: 3, record: 2, hint: /--rejects/ })
    const skipped = await read(around(bad), { onError: 'skip' })
    t.equal(numbers(skipped), '1,3,4')
    t.match(skipped.rejects, { length: 1, 0: { code, line: 3, record: 2 } })
    t.equal(skipped.rejects[0].text, bad)
    t.strictSame(skipped.codes, ['RECORD_SKIPPED'])
  })
}

t.test('a comment between records that is never closed', async (t) => {
  const { rejects, ...rest } = await read('<d><r n="1"/><!-- open <r n="2"/></d>', { onError: 'skip' })
  t.equal(numbers(rest), '1,2')
  t.match(rejects, [{ text: '<!-- open ' }])
})

t.test('the last record, and one of another kind, may be the one without an end', async (t) => {
  t.match(await read('<d><r n="1"/><r n="2"><t/></d>', { onError: 'skip' }), {
    records: { length: 1 },
    rejects: [{ text: '<r n="2"><t/>' }],
    error: undefined,
  })
  t.equal(numbers(await read('<d><a n="1"><b n="2"/><a n="3"/></d>', { select: 'a|b', onError: 'skip' })), '2,3')
  t.equal(
    numbers(await read('<d><b n="1"/><b n="2"/><a><t/><b n="3"/></d>', { select: '/d/*', onError: 'skip' })),
    '1,2,3',
  )
  t.equal(numbers(await read('<r n="1"><r n="2"/><r n="3"/>', { onError: 'skip' })), '2,3')
})

t.test('a missing end tag is found within the look-ahead, and not at the end of the file', async (t) => {
  let given = 0
  async function* endless() {
    yield '<d><r n="0">'
    for (;;) yield '<r n="1"/>'.repeat(1000 + 0 * given++)
  }
  const { readRecords } = await import('xml-sluice')
  t.match(await errorOf(readRecords(endless(), { select: 'r', maxLookahead: 200_000 }).next()), {
    code: 'UNCLOSED_RECORD',
    hint: /--max-lookahead/,
  })
  t.ok(given < 40)
})

t.test('thousands of records without end tags are each set aside', async (t) => {
  const outcome = await read(`<d>${'<r><t/>\n'.repeat(5000)}<r n="1"/></d>`, { onError: 'skip' })
  t.match(outcome, { records: [{ '@n': '1' }], rejects: { length: 5000 }, error: undefined })
})

t.test('a cut-off file is an error even when records may be skipped', async (t) => {
  for (const tail of ['<r n="2"><t>', '', '<r n="', '<r><!-- ']) {
    t.match(
      await read(`<d><r n="1"/>${tail}`, { onError: 'skip' }),
      { records: { length: 1 }, error: { code: 'TRUNCATED' } },
      tail,
    )
  }
})

t.test('a strict run can skip, and a reject keeps the text as it was', async (t) => {
  const outcome = await read(latin1('<d><r n="1">caf\xe9 &amp; \xc3\xa9</r><r n="2"><a></r><r n="3"/></d>'), {
    strict: true,
    onError: 'skip',
  })
  t.equal(numbers(outcome), '3')
  t.strictSame(
    outcome.rejects.map(({ text }) => text),
    ['<r n="1">café &amp; é</r>', '<r n="2"><a></r>'],
  )
})

t.test('repair does not let a record swallow the next either', async (t) => {
  const xml = '<d><r>1\n<r>2</r></d>'
  t.match(await errorOf(textFrom(xml, repair())), { code: 'UNCLOSED_RECORD' })
  t.equal(await textFrom(xml, repair({ onError: 'skip' })), '<d>\n<r>2</r></d>')
})

t.test('repair wraps several roots only when given a name', async (t) => {
  const xml = '<?xml version="1.0"?><a/>\n<?xml version="1.0"?><!DOCTYPE b [<!ENTITY e "x">]><b>&e;</b>'
  t.match(await errorOf(textFrom(xml, repair())), { code: 'MULTIPLE_ROOTS', hint: /the option root/ })
  t.equal(await textFrom(xml, repair({ root: 'all' })), '<?xml version="1.0"?><all><a/>\n<b>x</b></all>\n')
})
