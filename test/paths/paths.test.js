import t from 'tap'
import { elementToRecord, readElements } from '#lib/index.js'
import { collect, converted, cut, read, recordsOf } from '../support/streams.js'

t.test('select', async (t) => {
  const xml = `<d n="0" xmlns:g="urn:g"><r n="1" k="x"><r n="2"/></r><s n="3"><r n="4"/><g:r n="5" k="y"/></s><r n="6" xmlns="urn:g"/><t n="7"/></d>`
  const cases = {
    r: '1456',
    '//r': '1456',
    's/r': '45',
    '/d/r': '16',
    '/d/*': '1367',
    '/*': '0',
    'g:r': '5',
    'h:r': '56',
    '{urn:g}*': '56',
    '{}r': '14',
    't | s/r': '457',
    "r[@k='y']": '5',
    '*[@k]': '15',
    'r[2]': '56',
    'r[@k][1]': '15',
    '*[@n="3"]/r[1]': '4',
  }
  for (const [select, expected] of Object.entries(cases)) {
    const records = await recordsOf(xml, { select, columns: ['@n'], namespaces: { h: 'urn:g' } })
    t.equal(records.map((record) => record['@n']).join(''), expected, select)
  }
})

t.test('columns', async (t) => {
  const xml = `<d v="2" xmlns:g="urn:g"><shop id="7"><city z="9">A</city><r xml:lang="en">own<tag k="a" v="1"/><tag k="b,]" v="2"/><p>x <i a='1'>&lt;y</i></p><link>L</link><g:link>G</g:link><g:id>5</g:id></r></shop></d>`
  const cases = {
    '#text': 'own',
    '.': 'own\nx <y\nLG5',
    p: 'x <y',
    'p/text()': 'x ',
    'xml(p)': "x <i a='1'>&lt;y</i>",
    'name()': 'r',
    '*[3]/name()': 'p',
    "tag[@k='b,]']/@v": '2',
    'tag[1]/@v': '1',
    'tag/@v': ['1', '2'],
    link: 'L',
    'g:link': 'G',
    '{urn:g}link': 'G',
    id: '5',
    '@lang': 'en',
    'none|link|p': 'L',
    '../@id': '7',
    '../city': 'A',
    '../city/@z': '9',
    '../../@v': '2',
    '../name()': 'shop',
    '../../../@v': null,
  }
  const columns = Object.keys(cases)
  t.strictSame(await recordsOf(xml, { columns }), [cases])
  t.strictSame(await collect(xml, readElements('r'), elementToRecord({ columns, onProblem() {} })), [cases])
})

t.test('a path outside the language is refused with the place marked', async (t) => {
  t.throws(() => readElements('a/@b'), { code: 'BAD_OPTION', message: /a\/@b\n {4}\^/ })
  for (const path of ['a[sum(b)]', 'a[0]', 'a/..', '@*', 'count(a)', 'a[../b]', 'xml(@a)', '@a/b', '/a', '../#text']) {
    t.throws(() => elementToRecord({ columns: { path } }), /Unsupported path in columns/, path)
  }
})

t.test('a column that never matched is reported with the nearest path', async (t) => {
  const { problems } = await converted(Buffer.from('<r id="1"><customer><name/></customer></r>'), {
    select: 'r',
    columns: ['id', 'custmer/name', '@id'],
  })
  t.match(problems, [
    { code: 'COLUMN_NOT_FOUND', message: /column id .*nearest path is @id/ },
    { message: /nearest path is customer\/name/ },
  ])
})

t.test("an ancestor's child counts from where it stands", async (t) => {
  const { records } = await read('<d><g><t>A</t><r/><t>B</t><t>C</t><r/></g><g><r/></g></d>', { columns: ['../t'] })
  t.strictSame(records.map(Object.values).flat(), ['A', ['B', 'C'], null])
})

t.test('a large child of an ancestor is kept for readRecords, and not silently lost by the stages', async (t) => {
  const xml = `<d><t>${'x'.repeat(300_000)}</t><r/></d>`
  t.equal((await recordsOf(xml, { columns: ['../t'] }))[0]['../t'].length, 300_000)
  await t.rejects(collect(xml, readElements('r'), elementToRecord({ columns: ['../t'] })), {
    code: 'ANCESTOR_TOO_LARGE',
  })
})

t.test('the records are found', async (t) => {
  const cases = {
    '<d><r a="1"/><r a="2"/></d>': '/d/r',
    '<rss v="2"><channel><title>t</title><c>1</c><c>2</c><item><t>one</t></item><item><t>two</t></item></channel></rss>':
      '/rss/channel/item',
    '<d><r><id>1</id><tag>a</tag><tag>b</tag></r></d>': '/d/r',
    '<d><r id="1"><a>1</a></r></d>': '/d/r',
    '<orders><order><id>1</id><line n="1"/><line n="2"/></order></orders>': '/orders/order',
    '<r><a>1</a><b>2</b></r>': '/r',
    '<d><n>1</n><n>2</n></d>': '/d/n',
    '<e n="1"/><e n="2"/>': '/e',
    '<d><r a="1"/><r a="2"/></d><d><r a="3"/></d>': '/d/r',
    '<s:e xmlns:s="u"><s:b><l><r a="1"/><r a="2"/></l></s:b></s:e>': '/e/b/l/r',
    '<d><r><a/><r><a/></r><r><a/></r></d>': '/d/r',
  }
  for (const [xml, select] of Object.entries(cases))
    t.equal((await converted(Buffer.from(xml), { onError: 'skip' })).result.select, select, xml)
  t.match(
    await converted(Buffer.from('<orders>\n</orders>')),
    { text: /^$/, result: { records: 0 } },
    'an empty root has none',
  )
})

t.test('what a selection passes over is counted, and a selection of nothing is refused', async (t) => {
  const xml = '<d><head><x/></head><list><r a="first"/><note/><r a="second"/><note><y/></note></list></d>'
  t.strictSame((await converted(Buffer.from(xml), { select: 'r' })).result.passedOver, { head: 1, note: 2 })
  t.match((await read(xml, { select: undefined })).problems, [
    { code: 'PASSED_OVER', message: /note \(2\), head \(1\)/ },
  ])
  t.match((await read(xml, { select: 'R' })).error, { code: 'NO_MATCH', reason: /r \(2\)/, hint: /--allow-empty/ })
  t.equal((await read(xml, { select: 'R', allowEmpty: true })).error, undefined)
  t.strictSame(
    (await converted(cut('<d>one<r/>t&amp;<![CDATA[wo]]><r/> </d>', [1]), { select: 'r' })).result.passedOver,
    { '#text': 2 },
  )
  t.equal((await read('<d/>')).error, undefined)
})
