// Values that are valid by their declaration are read as it means them.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { queryDuckdb, querySqlite } from '../support/databases.js'
import { outcomeOf, recordsOf } from '../support/streams.js'

const folder = t.testdir()
let count = 0

/** The values of the table r in SQLite and in Parquet, and the problems of each load. */
async function loaded(content, globals, xml, options) {
  const xsd = join(folder, 'schema.xsd')
  const root = `<element name="d"><complexType><sequence>${content}</sequence></complexType></element>`
  writeFileSync(xsd, `<schema xmlns="http://www.w3.org/2001/XMLSchema">${globals}${root}</schema>`)
  const load = (target, format) =>
    outcomeOf((onProblem) => loadTables(Buffer.from(`<d>${xml}</d>`), target, { xsd, format, onProblem, ...options }))
  const [database, lake] = [join(folder, `${++count}.db`), join(folder, `${count}`)]
  const codes = [...(await load(database)).codes, ...(await load(lake, 'parquet')).codes]
  const rows = [
    ...querySqlite(database, 'SELECT value FROM r'),
    ...(await queryDuckdb(`SELECT value FROM '${lake}/r.parquet'`)),
  ]
  return { values: rows.map(({ value }) => Number(value)), codes }
}
const DECIMALS = '<element name="r" type="decimal" maxOccurs="9"/>'

t.test("an XSD's number has a decimal point under decimalComma", async (t) => {
  t.strictSame(await loaded(DECIMALS, '', '<r>1.250</r><r>2,5</r>', { decimalComma: true }), {
    values: [1.25, 2.5, 1.25, 2.5],
    codes: [],
  })
})

t.test('a decimal without fraction digits may end in zeros', async (t) => {
  const whole =
    '<simpleType><restriction base="decimal"><fractionDigits value="0"/><totalDigits value="9"/></restriction></simpleType>'
  t.strictSame(await loaded(`<element name="r" maxOccurs="9">${whole}</element>`, '', '<r>10.00</r>'), {
    values: [10, 10],
    codes: [],
  })
})

t.test('what a repeating wildcard holds may repeat', async (t) => {
  t.strictSame(await loaded('<any maxOccurs="9"/>', '<element name="r" type="int"/>', '<r>1</r>'), {
    values: [1, 1],
    codes: [],
  })
})

t.test('a remote import is not its own importer', async (t) => {
  const remote = '<import namespace="urn:c" schemaLocation="https://schemas.invalid/common/schema.xsd"/>'
  t.strictSame((await loaded(DECIMALS, remote, '<r>1</r>')).codes, ['XSD_INCOMPLETE', 'XSD_INCOMPLETE'])
})

t.test('a pattern may have decimals straight after the seconds', async (t) => {
  const records = await recordsOf('<r t="2010060612300025"/>', { types: { '@t': 'date:yyyyMMddHHmmssSS' } })
  t.strictSame(records, [{ '@t': new Date('2010-06-06T12:30:00.250Z') }])
})
