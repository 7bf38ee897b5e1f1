// Damage never loses other records, and never turns into plausible wrong data.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import t from 'tap'
import { decode, loadTables, repair } from '#lib/index.js'
import { chunkSizes, holds, record, ROOT, value } from '../support/documents.js'
import { converted, errorOf, latin1, outcomeOf, read, textFrom } from '../support/streams.js'

const folder = t.testdir()
const times = (length, make) => Array.from({ length }, (_, index) => make(index)).join('')
const idsOf = ({ records }) => records.map((one) => Number(one['@id']))

const KINDS = [
  {
    path: '/census/person',
    around: ['<census year="1901">', '</census>'],
    write: (id) => `<person ref="p${id}" surname="van Dam" street="12 Mill Lane" trade="carter ${id}"/>`,
  },
  {
    path: '/library/shelf/book',
    around: ['<library><shelf year="1901">', '</shelf></library>'],
    write: (id) =>
      `<book ref="p${id}"><name>Tides ${id}</name><maker><family>Roe</family><given>Ann Lee</given></maker>` +
      `<copy state="worn"><place>left wing</place></copy><pages>${300 + id}</pages></book>`,
  },
]
const remove = (pattern) => (text, place) => {
  const found = [...text.matchAll(pattern)]
  const one = found[place % found.length]
  return one ? text.slice(0, one.index) + text.slice(one.index + one[0].length) : text
}
const JUNK = ['<br>', '<stray>', 'Traceback: in <module>\n', '</b>', 'got Set<Id> <hr> 2 < 3\n', '<p>Notice<p>']
const DAMAGE = [
  ...[/</g, />/g, /\//g, /"/g, /=/g, /<\/\w+>/g, /<\w+[^<>/]*>/g].map(remove),
  ...JUNK.map((junk) => (text) => text + junk),
  (text, place) => text.slice(0, 9 + (place % (text.length - 10))),
]

t.test('one damaged record comes out right or is rejected, and no other changes', async (t) => {
  const trial = fc.record({
    kind: fc.constantFrom(...KINDS),
    space: fc.constantFrom('', '\n  '),
    hit: fc.nat(7),
    damage: fc.nat(DAMAGE.length - 1),
    place: fc.nat(),
    how: fc.nat(2),
  })
  const outcomes = { repaired: 0, rejected: 0 }
  await holds(t, 600, trial, chunkSizes, async ({ kind, space, hit, damage, place, how }, sizes) => {
    const { path, around, write } = kind
    const options = { select: [path, path.split('/').at(-1), undefined][how], onError: 'skip' }
    const documentOf = (change) =>
      around[0] + times(9, (id) => space + (id === hit ? change(write(id)) : write(id))) + around[1]
    const xml = documentOf((text) => DAMAGE[damage](text, place))
    const { records: truth } = await read(documentOf(String), options)
    const outcome = await read(xml, options)
    assert.ifError(outcome.error)
    const isRejected = outcome.records.length < truth.length
    // What is still well-formed cannot be known for damage.
    if (outcome.codes.length > 0) assert.deepEqual(outcome.records, isRejected ? truth.toSpliced(hit, 1) : truth, xml)
    assert.ok(!isRejected || outcome.rejects.length > 0, xml)
    outcomes[isRejected ? 'rejected' : 'repaired']++
    assert.deepEqual(await read(xml, options, sizes), outcome, xml)
    const years = await read(xml, { ...options, columns: ['../@year'] })
    assert.deepEqual(
      years.records,
      outcome.records.map(() => ({ '../@year': '1901' })),
      xml,
    )
  })
  t.ok(outcomes.repaired > 100 && outcomes.rejected > 100, JSON.stringify(outcomes))
})

t.test('well-formed input is never taken for damage, whatever lies between its records', async (t) => {
  const text = value.map((one) => one.replace(/[<&>]/g, ''))
  const { content } = fc.letrec((tie) => ({
    content: fc.array(
      fc.oneof({ maxDepth: 3 }, record, text, tie('group'), fc.constant('<!-- </d> --><![CDATA[</r>]]>')),
      { maxLength: 4 },
    ),
    group: fc
      .tuple(fc.constantFrom('g', 'br', 'd'), tie('content'))
      .map(([name, parts]) => `<${name}>${parts.join('')}</${name}>`),
  }))
  await holds(
    t,
    400,
    content,
    fc.constantFrom('r', '/d/r', '/d/*', 'g/r', 'r[@id]', 'a'),
    chunkSizes,
    async (parts, select, sizes) => {
      const xml = `${ROOT}${parts.join('')}</d>`
      assert.deepEqual(await read(xml, { select }, sizes), await read(xml, { select, strict: true }))
    },
  )
})

t.test('fields without end tags become siblings, inside and outside the records', async (t) => {
  const transaction = (id) => `<TRN>\n<ID>${id}\n<MEMO>\n<NAME>Mill & Co\n</TRN>\n`
  const xml = `HEADER:100\n\n<OFX>\n<STATUS><CODE>0<LEVEL>INFO</STATUS>\n<LIST>\n<FROM>2024\n<TO>2025\n${times(3, transaction)}</LIST></OFX>`
  const { records } = await read(xml, {
    select: undefined,
    columns: ['ID', 'MEMO', 'NAME', '../TO', '../../STATUS/LEVEL'],
  })
  t.strictSame(
    records.map(Object.values),
    [0, 1, 2].map((id) => [`${id}`, '', 'Mill & Co', '2025', 'INFO']),
  )
  const repaired = await textFrom(xml, repair({ onProblem() {} }))
  t.match(repaired, '<CODE>0</CODE><LEVEL>INFO</LEVEL></STATUS>\n<LIST>\n<FROM>2024</FROM>\n<TO>2025</TO>\n<TRN>')
  const { tables } = await loadTables(Buffer.from(xml), join(folder, 'ofx.db'), { onProblem() {} })
  t.strictSame(
    tables.map(({ columns }) => columns.slice(2).join()),
    ['status_code,status_level,list_from,list_to', '_position,id,memo,name'],
  )
})

t.test('a repair is made only if it has one reading', async (t) => {
  const sure = {
    '<r><t>a<br>b</t></r>': { t: 'a\nb', 't/br': 'b' },
    '<r><t><p>one<p>two</t></r>': { 't/p': 'one\ntwo', 't/p/p': 'two' },
    '<r><t>Map<K, List<V>> m</t></r>': { t: 'Map<K, List<V>> m' },
    '<r><t>end</i></t></t></r>': { t: 'end' },
    '<r><qty>7<qty><sum>9</sum></r>': { qty: '7', sum: '9' },
    '<r><qty>7</qty><br><sum>9</sum></r>': { qty: '7', br: '', sum: '9' },
    '<r k="a b j="c" n="" m"f" l=d e"/>': { '@k': 'a b', '@j': 'c', '@n': '', '@m': 'f', '@l': 'd e' },
  }
  for (const [xml, expected] of Object.entries(sure))
    t.strictSame((await read(`<d>${xml}</d>`)).records, [expected], xml)
  const unsure = [
    '<r><a>1<b>2</b></r>',
    '<r><who><name>x</name><sum>9</sum></r>',
    '<r><note>see <ref>1</ref></r>',
    '<r>x</name><sum>9</sum></r>',
    '<r><name>x</nme></r>',
    '<r k=two words j="1"/>',
  ]
  for (const xml of unsure) {
    t.match(await read(`<d>${xml}</d>`), { error: { hint: /--rejects/ } }, xml)
    t.match(
      await read(`<d>${xml}<r id="1"/></d>`, { onError: 'skip' }),
      { records: [{ '@id': '1' }], rejects: [{ text: xml }] },
      xml,
    )
  }
})

t.test('a stray tag hides no records, however many follow it', async (t) => {
  const rest = times(30000, (id) => `<r id="${id + 2}"/>`)
  const options = { select: '/d/r', maxLookahead: 100_000, columns: ['@id'] }
  const around = (stray, end = '') => `<d><r id="0"/><r id="1"/>${stray}${rest}${end}</d>`
  for (const stray of ['<br>', 'in <module>'])
    t.equal((await read(around(stray), options)).records.length, 30002, stray)
  t.equal((await read(around('<stray>'), { select: undefined })).records.length, 30002)
  t.match((await read(around('<stray>'), options)).error, { code: 'UNCLOSED_RECORD' }, 'too far to tell')
  t.match((await read(around('see <g>', '</g>'), options)).error, { hint: /--strict/ }, 'a wrong guess is an error')
  t.match((await read('<d><g><r/><g><r/></g></d>', { select: '/d/g/r' })).error, { code: 'UNCLOSED_RECORD' })
})

t.test('a cut-off copy followed by a whole one', async (t) => {
  const whole = `<?xml version="1.0"?>\n<x><d>${times(3, (id) => `<r id="${id}" k="a b"><t><![CDATA[c]]></t><!-- d --></r>`)}</d></x>`
  const first = whole.indexOf('<r id="1"')
  for (let end = first; end < whole.indexOf('><r id="2"'); end++) {
    const outcome = await read(whole.slice(0, end) + whole, { select: '/x/d/r', onError: 'skip' })
    t.strictSame([idsOf(outcome), outcome.rejects.length], [[0, 0, 1, 2], 1], whole.slice(first, end))
  }
  t.match((await read(whole.slice(0, first) + whole)).error, { code: 'DOCUMENT_RESTARTED' })
})

t.test('documents end to end each have their own encoding', async (t) => {
  const documentIn = (encoding, text = 'да') =>
    iconv.encode(`<?xml version="1.0" encoding="${encoding}"?>\n<d><r>${text}</r></d>\n`, encoding)
  const encodings = fc.array(fc.constantFrom('UTF-8', 'windows-1251', 'KOI8-R', 'UTF-16', 'GB18030'), {
    minLength: 2,
    maxLength: 4,
  })
  await holds(t, 100, encodings, chunkSizes, async (list, sizes) => {
    const { records, error } = await read(Buffer.concat(list.map((one) => documentIn(one))), {}, sizes)
    assert.deepEqual([records, error], [list.map(() => ({ '#text': 'да' })), undefined])
  })
  t.match(
    await textFrom(Buffer.concat([documentIn('KOI8-R'), documentIn('UTF-8')]), decode()),
    /UTF-8[^]*да[^]*UTF-8[^]*да/,
  )
  const quoted = `<![CDATA[${'x'.repeat(5000)}<a/><?xml version="1.0" encoding="KOI8-R"?>да]]>`
  t.match((await read(documentIn('UTF-8', quoted))).records[0]['#text'], /да$/)

  const path = join(folder, 'mixed.xml')
  const many = times(9000, () => 'да</r><r>') + 'да'
  writeFileSync(path, Buffer.concat(['UTF-8', 'KOI8-R', 'UTF-8'].map((one) => documentIn(one, many))))
  t.equal((await converted(path, { jobs: 2, select: 'r' })).text, `#text\n${'да\n'.repeat(27003)}`)
})

t.test('wrapped lines are noticed and joined', async (t) => {
  const xml = `<d>${times(900, (id) => `<r id="${id}" name="Zoë ${id}">${id % 50 ? '' : 'a\nb'}</r>`)}</d>`
  const { records } = await read(xml)
  for (const [width, lineEnd] of [
    [2033, '\r\n'],
    [2033, '\n'],
  ]) {
    const wrapped = xml.replace(new RegExp(`[^]{${width}}(?=[^])`, 'g'), `$&${lineEnd}`)
    t.strictSame(await read(wrapped, { wrappedAt: width }, [7, 5000]), await read(xml))
    t.match(await read(wrapped, {}, [100]), { records, problems: [{ code: 'WRAPPED_LINES' }] })
  }
  const bytewise = latin1(
    Buffer.from(xml)
      .toString('latin1')
      .replace(/[^]{2033}(?=[^])/g, '$&\r\n'),
  )
  t.strictSame((await read(bytewise, { wrappedAt: 2033 })).records, records)
  const even = `<d>\n${times(50, () => `<r>${'x'.repeat(300)}</r>\n`)}</d>`
  t.strictSame((await outcomeOf((onProblem) => textFrom(even, repair({ onProblem })))).codes, [])
  t.match(await errorOf(read(xml, { wrappedAt: -1 })), { code: 'BAD_OPTION' })
})
