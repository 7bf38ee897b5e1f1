import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import t from 'tap'
import { z } from 'zod'
import { loadTables } from '#lib/index.js'
import { MAPPED_OPTIONS } from '#lib/tables/schema/mapping-file.js'
import { COLUMN_KEYS, TABLE_KEYS } from '#lib/tables/schema/mapping-reader.js'
import { VALUE_TYPES } from '#lib/types/types.js'
import { fixture } from '../support/cli.js'

const jsonSchema = createRequire(import.meta.url)('xml-sluice/mapping.schema.json')
const isValid = (mapping) => z.fromJSONSchema(jsonSchema).safeParse(mapping).success
const read = (path) => JSON.parse(readFileSync(path, 'utf8'))
const sorted = (names) => [...names].sort()

t.test('it has the keys and the types that the reader takes', async (t) => {
  const { table, column, type } = jsonSchema.$defs
  t.strictSame(sorted(Object.keys(table.properties)), sorted(Object.keys(TABLE_KEYS)))
  t.strictSame(sorted(Object.keys(column.properties)), sorted(Object.keys(COLUMN_KEYS)))
  t.strictSame(sorted(Object.keys(jsonSchema.properties.options.properties)), sorted(MAPPED_OPTIONS))
  t.strictSame(sorted(type.enum), sorted(VALUE_TYPES))
})

t.test('it accepts stored and new mappings, and refuses a misspelt one', async (t) => {
  for (const name of [
    'mapping-format-1.json',
    'mapping-format-2.json',
    'mapping-format-3.json',
    'dataset-format-1/_mapping.json',
  ])
    t.ok(isValid(read(fixture(name))), name)
  const folder = t.testdir()
  const [target, saveMapping] = [join(folder, 'out'), join(folder, 'mapping.json')]
  const options = { xsd: fixture('statement.xsd'), inference: 'loose', nullValues: ['n/a'], exclude: ['Booked'] }
  await loadTables(fixture('statement.xml'), target, { ...options, saveMapping })
  const mapping = { $schema: './mapping.schema.json', ...read(saveMapping) }
  t.ok(isValid(mapping))
  writeFileSync(saveMapping, JSON.stringify(mapping))
  t.match(await loadTables(fixture('statement.xml'), target, { mapping: saveMapping }), { records: 3 })
  mapping.tables[0].columns[0].dorp = true
  t.notOk(isValid(mapping))
})
