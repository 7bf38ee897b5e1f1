import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { inspectXml, loadTables, recordToParquet } from '#lib/index.js'
import { parquetTypes, postgresServer, sqliteFiles } from '../support/databases.js'
import { layoutOf, times, withJobs } from '../support/loading.js'
import { collect, converted, errorOf } from '../support/streams.js'

const cwd = t.testdir()
const files = sqliteFiles(t)
let count = 0

const schema = (body, attributes = '') =>
  `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" ${attributes}>${body}</xs:schema>`
const sequence = (particles, attributes = '') => `<xs:sequence>${particles}</xs:sequence>${attributes}`
const complex = (name, content) => `<xs:complexType name="${name}">${content}</xs:complexType>`
const element = (name, type, more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`
const holder = (name, content, more = '') =>
  `<xs:element name="${name}" ${more}><xs:complexType>${content}</xs:complexType></xs:element>`
const simple = (name, base, facets = '') =>
  `<xs:simpleType name="${name}"><xs:restriction base="${base}">${facets}</xs:restriction></xs:simpleType>`
const derived = (how, base, content) =>
  `<xs:complexContent><xs:${how} base="${base}">${content}</xs:${how}></xs:complexContent>`
const MANY = 'maxOccurs="unbounded"'

/** Writes a schema with the files beside it, and gives its path. */
function write(main, others = {}) {
  const folder = join(cwd, String(++count))
  for (const [name, text] of Object.entries({ 'main.xsd': main, ...others })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return join(folder, 'main.xsd')
}

async function load(xsd, xml, options) {
  const database = withJobs(await files.fresh(), cwd)
  const summary = await database.load(xml, { xsd, ...options })
  return { ...database, ...summary, layout: layoutOf(summary) }
}

const CASES = {
  'maxOccurs on an element, or on a particle around it': [
    holder(
      'd',
      sequence(
        `${element('a', 'xs:int', MANY)}<xs:choice maxOccurs="2">${sequence(element('b', 'xs:string'))}</xs:choice>${element('c', 'xs:decimal')}${element('unused', 'xs:int', MANY)}`,
      ),
    ),
    '<d><a>01</a><b>2</b><c>3</c></d>',
    { d: 'c:decimal', a: 'value:integer', b: 'value:text' },
  ],
  'a name twice in a sequence repeats, and twice in a choice does not': [
    holder(
      'd',
      sequence(
        `${element('a', 'xs:int')}${element('a', 'xs:int')}<xs:choice>${element('b', 'xs:int')}${sequence(element('b', 'xs:int'))}</xs:choice>`,
      ),
    ),
    '<d><a>1</a><b>2</b></d>',
    { d: 'b:integer', a: 'value:integer' },
  ],
  'groups, attribute groups and references': [
    `${holder('d', `<xs:group ref="g" ${MANY}/><xs:attributeGroup ref="g"/>`)}<xs:group name="g">${sequence('<xs:element ref="a"/>')}</xs:group>` +
      `${element('a', 'xs:boolean')}<xs:attributeGroup name="g"><xs:attribute ref="k"/></xs:attributeGroup><xs:attribute name="k" type="xs:token"/>`,
    '<d k="1"><a>1</a></d>',
    { d: 'k:text', a: 'value:boolean' },
  ],
  'extension, restriction and simple content': [
    complex('Base', sequence(element('a', 'xs:string', MANY), '<xs:attribute name="k" type="xs:string"/>')) +
      complex('Fewer', derived('restriction', 'Base', sequence(element('a', 'xs:string')))) +
      complex(
        'Sum',
        '<xs:simpleContent><xs:extension base="xs:decimal"><xs:attribute name="unit" type="xs:string"/></xs:extension></xs:simpleContent>',
      ) +
      holder('d', derived('extension', 'Fewer', sequence(element('sum', 'Sum')))),
    '<d k="1"><a>1</a><sum unit="978">5</sum></d>',
    { d: 'k:text a:text sum:decimal sum_unit:text' },
  ],
  'substitution groups': [
    `${holder('d', sequence(`<xs:element ref="head" ${MANY}/>`))}${element('head', 'xs:string', 'abstract="true"')}` +
      '<xs:element name="a" substitutionGroup="head"/><xs:element name="b" substitutionGroup="a"/>',
    '<d><b>1</b></d>',
    { d: '', b: 'value:text' },
  ],
  'xsi:type': [
    element('d', 'Base') +
      complex('Base', '') +
      complex(
        'Card',
        derived('extension', 'Base', sequence(element('number', 'xs:string') + element('tag', 'xs:int', MANY))),
      ),
    '<d xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="Card"><number>4111</number><tag>1</tag></d>',
    { d: 'type:text number:text', tag: 'value:integer' },
  ],
  'recursion, and a namesake of another type': [
    element('n', 'Node') +
      complex(
        'Node',
        sequence(
          element('zip', 'xs:string') +
            element('n', 'Node') +
            holder('ref', sequence(holder('n', sequence(element('zip', 'xs:int'))))),
        ),
      ),
    `${times(9, () => '<n><zip>1</zip>')}<ref><n><zip>2</zip></n></ref>${'</n>'.repeat(9)}`,
    { n: 'zip:text ref_n_zip:integer' },
  ],
  'unions, lists and facets': [
    simple('None', 'xs:string', '<xs:enumeration value=""/>') +
      simple('Count', 'xs:decimal', '<xs:totalDigits value="9"/><xs:fractionDigits value="0"/>') +
      '<xs:simpleType name="Maybe"><xs:union memberTypes="xs:decimal None"/></xs:simpleType><xs:simpleType name="Either"><xs:union memberTypes="xs:int xs:date"/></xs:simpleType>' +
      '<xs:simpleType name="List"><xs:list itemType="xs:int"/></xs:simpleType>' +
      holder(
        'd',
        sequence(
          ['Count', 'Maybe', 'Either', 'List', 'xs:gYear', 'xs:float', 'xs:date', 'xs:dateTime']
            .map((type, n) => element(`v${n}`, type))
            .join(''),
        ),
      ),
    `<d>${times(6, (n) => `<v${n}>2024</v${n}>`)}<v6>2024-05-01</v6><v7>2024-05-01T09:00:00</v7></d>`,
    { d: 'v0:integer v1:decimal v2:text v3:text v4:text v5:double v6:date v7:timestamp' },
  ],
  'what it does not cover is inferred': [
    holder('d', sequence(`<xs:any ${MANY}/>${element('open', 'xs:anyType')}`)) + element('known', 'xs:string'),
    '<envelope><d extra="1"><other>1</other><known>2</known><open><x>1</x><x>2</x></open></d></envelope>',
    { envelope: 'd_extra:integer d_other:integer', known: 'value:text', x: 'value:integer' },
  ],
}

for (const [name, [body, xml, expected]] of Object.entries(CASES)) {
  t.test(name, async (t) => {
    const xsd = write(schema(body))
    const { layout, problems } = await load(xsd, xml)
    t.strictSame([layout, problems], [expected, {}])
    t.strictSame(layoutOf(await inspectXml(Buffer.from(xml), { xsd })), expected)
  })
}

t.test('includes, imports and redefinitions are read from beside the schema', async (t) => {
  const main = schema(
    '<xs:include schemaLocation="my%20parts/code.xsd"/><xs:import namespace="urn:b" schemaLocation="https://b.invalid/x/b.xsd?v=1"/>' +
      '<xs:import namespace="urn:c" schemaLocation="https://c.invalid/c.xsd"/>' +
      `<xs:redefine schemaLocation="base.xsd">${complex('Base', derived('extension', 'Base', sequence(element('more', 'Code'))))}</xs:redefine>` +
      holder('d', derived('extension', 'Base', sequence(`<xs:element ref="b:n"/><xs:element ref="c:far" ${MANY}/>`))),
    'targetNamespace="urn:a" xmlns="urn:a" xmlns:b="urn:b" xmlns:c="urn:c" elementFormDefault="qualified"',
  )
  const xsd = write(main, {
    'my parts/code.xsd': schema(
      `<xs:include schemaLocation="../main.xsd"/>${simple('Code', 'Word')}${simple('Word', 'xs:string')}`,
    ),
    'b.xsd': schema(element('n', 'xs:string'), 'targetNamespace="urn:b"'),
    'base.xsd': schema(complex('Base', sequence(element('own', 'xs:string'))), 'targetNamespace="urn:a"'),
  })
  const xml = '<d xmlns="urn:a"><own xmlns="">1</own><more>2</more><n xmlns="urn:b">3</n><far xmlns="urn:c">4</far></d>'
  const expected = { d: 'own:text more:text n:text', far: 'value:integer' }
  t.match(await load(xsd, xml), {
    layout: expected,
    problems: { XSD_INCOMPLETE: 1 },
    firstProblems: { XSD_INCOMPLETE: { message: /c\.xsd/ } },
  })
  const nextYear = xml.replaceAll('urn:', 'urn:2025:')
  t.match(await load(xsd, nextYear), { problems: { XSD_UNUSED: 1 } })
  t.match(await load(xsd, nextYear, { ignoreNamespaces: true }), { layout: expected })
})

const ORDERS = schema(
  holder(
    'd',
    sequence(
      holder(
        'r',
        sequence(
          element('zip', 'xs:string') +
            element('n', 'xs:int') +
            element('sum', 'xs:decimal') +
            element('at', 'xs:dateTime') +
            element('tag', 'xs:int', MANY),
        ),
        MANY,
      ),
    ),
  ),
)

t.test('a value that breaks its type is drift, and is kept', async (t) => {
  const xsd = write(ORDERS)
  const { load: again, sync, rows, problems } = await load(xsd, '<d><r><n>+1</n></r><r><n>n/a</n></r></d>')
  t.strictSame(problems, { MAPPING_DRIFT: 1 })
  await again('<d><r><zip>5</zip><tag>07</tag></r></d>', { append: true })
  t.match(await sync('<d><r><n>1.5</n><tag>x</tag></r></d>'), { migration: [{ kind: 'widenType', table: 'tag' }] })
  t.strictSame(await rows('SELECT n, zip, value FROM r LEFT JOIN tag ON tag._parent_id = r._id'), [
    ['+1', null, null],
    ['n/a', null, null],
    [null, '5', '07'],
    ['1.5', null, 'x'],
  ])
  t.match(await errorOf(load(xsd, '<d>\n<r><n>x</n></r></d>', { onDrift: 'fail' })), { code: 'MAPPING_DRIFT', line: 2 })
})

t.test('a time without a zone stays as it is, unless timeZone gives it one', async (t) => {
  const [xsd, xml] = [write(ORDERS), '<d><r><at>2024-07-01T12:00:00</at><sum>1.5</sum></r></d>']
  t.strictSame(await (await load(xsd, xml)).column('SELECT at FROM r'), ['2024-07-01T12:00:00'])
  t.strictSame(await (await load(xsd, xml, { timeZone: 'Europe/Oslo' })).column('SELECT time(at) FROM r'), ['10:00:00'])
  const { problems } = await loadTables(Buffer.from(xml), join(cwd, 'zones'), {
    xsd,
    format: 'parquet',
    onProblem: () => {},
  })
  t.strictSame(problems, {})
  t.match(await parquetTypes(join(cwd, 'zones/r.parquet')), { at: /^TIMESTAMP$/, sum: 'DECIMAL(38,9)' })
})

t.test('records get its types and lists', async (t) => {
  const xsd = write(ORDERS)
  const infer = async (records, options) => {
    const { text, codes } = await converted(Buffer.from(`<d>${records}</d>`), {
      xsd,
      infer: true,
      format: 'jsonl',
      select: 'r',
      ...options,
    })
    return [
      text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
      codes,
    ]
  }
  const record = '<r><zip>50667</zip><n>007</n><tag>1</tag></r>'
  for (const nested of [false, true])
    t.strictSame(await infer(record, { nested }), [[{ zip: '50667', n: 7, tag: [1] }], []])
  t.strictSame(await infer(record, { columns: { code: 'zip', tag: 'tag' }, explode: 'tag' }), [
    [{ code: '50667', tag: 1 }],
    [],
  ])
  t.strictSame(await infer('<r><n>007</n></r><r><n>x</n></r>'), [[{ n: '007' }, { n: 'x' }], ['MAPPING_DRIFT']])
  const path = join(cwd, 'records.parquet')
  writeFileSync(path, Buffer.concat(await collect([{ zip: '1', tag: '2', other: '3' }], recordToParquet({ xsd }))))
  t.strictSame(await parquetTypes(path), { zip: 'VARCHAR', tag: 'BIGINT[]', other: 'BIGINT' })
})

t.test('a schema that is circular, huge or no schema gets a result or a clear error', async (t) => {
  const circular =
    element('d', 'A') +
    complex('A', derived('extension', 'A', '<xs:group ref="g"/>')) +
    `<xs:group name="g">${sequence(`${element('n', 'S')}<xs:group ref="g"/>`)}</xs:group>` +
    simple('S', 'S')
  t.strictSame((await load(write(schema(circular)), '<d><n>1</n></d>')).layout, { d: 'n:integer' })
  // Each group holds the next one twice, which makes 2^200 ways to the last.
  const doubling = times(
    200,
    (n) => `<xs:group name="g${n}">${sequence(`<xs:group ref="g${n + 1}"/>`.repeat(2))}</xs:group>`,
  )
  const last = `<xs:group name="g200">${sequence(element('n', 'xs:string'))}</xs:group>`
  t.strictSame(
    (await load(write(schema(holder('d', '<xs:group ref="g0"/>') + doubling + last)), '<d><n>1</n></d>')).layout,
    { d: '', n: 'value:text' },
  )
  const refused = {
    'chains of thousands': schema(element('d', 'T0') + times(20_000, (n) => simple(`T${n}`, `T${n + 1}`))),
    'its root is d': '<d/>',
    'cannot be used as an XSD': '{ "json": true }',
  }
  for (const [message, text] of Object.entries(refused))
    t.match(await errorOf(load(write(text), '<d>1</d>')), { code: 'BAD_OPTION', message })
  t.match(await errorOf(load(join(cwd, 'absent.xsd'), '<d/>')), { message: /no such file/ })
})

t.test('ignoreNamespaces is stored, and can be turned on later but not off', async (t) => {
  const year = (number) => `<d xmlns="urn:${number}"><r>1</r><r>2</r></d>`
  const shared = await load(undefined, year(2018), { ignoreNamespaces: true })
  t.strictSame(layoutOf(await shared.sync(year(2019))), { d: '', r: 'value:integer' })
  const apart = await load(undefined, year(2018))
  await apart.sync(year(2019), { ignoreNamespaces: true })
  t.strictSame(await apart.column('SELECT _id FROM r'), [1, 2, 3, 4])
  t.match(await errorOf(apart.sync(year(2020), { ignoreNamespaces: false })), { code: 'BAD_OPTION' })
})

const server = await postgresServer(t)
if (server) {
  t.test('documentation becomes comments', async (t) => {
    const note = (text) => `<xs:annotation><xs:documentation>${text}</xs:documentation></xs:annotation>`
    const xsd = write(
      schema(
        `<xs:element name="d">${note("It's\n  all \\")}<xs:complexType><xs:attribute name="k" type="K"/></xs:complexType></xs:element><xs:simpleType name="K">${note('A key?')}</xs:simpleType>`,
      ),
    )
    const { load, column } = withJobs(await server.fresh(), cwd)
    await load('<d k="1"/>', { xsd })
    t.strictSame(await column("SELECT obj_description('d'::regclass) AS t, col_description('d'::regclass, 3) AS c"), [
      "/d\nIt's all \\",
      '/d/@k\nA key?',
    ])
  })
}
