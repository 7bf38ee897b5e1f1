// Walks generated documents beside their tables: every value must be in its row, and every row under its parent.
import assert from 'node:assert/strict'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import t from 'tap'
import { escapeXml, loadTables } from '#lib/index.js'
import { KernelEvents } from '#lib/records/kernel/kernel-events.js'
import { EventBuffer } from '#lib/records/events/event-buffer.js'
import { EventSpool } from '#lib/shred/event-spool.js'
import { OpenRow } from '#lib/tables/table-rows.js'
import { queryDuckdb, querySqlite } from '../support/databases.js'
import { chunkSizes, document, holds, value } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { cut } from '../support/streams.js'

const folder = t.testdir()
const quiet = { onProblem: () => {} }
const typed = fc.constantFrom('1', '-20', '007', '1.5', '2.25', '1.50', 'true', '2024-02-29', '0')
// A long value ends a batch while its ancestors are open.
const text = fc.oneof(
  { arbitrary: typed, weight: 20 },
  { arbitrary: value, weight: 10 },
  fc.constant('long '.repeat(6e4)),
)
const { element } = fc.letrec((tie) => ({
  element: fc.record({
    name: fc.constantFrom('a', 'c', 'e', 'f', 'g'),
    attributes: fc.dictionary(fc.constantFrom('k', 'a'), text, { maxKeys: 2, noNullPrototype: true }),
    content: fc.oneof(
      { maxDepth: 4 },
      fc.array(text, { maxLength: 1 }),
      fc.array(tie('element'), { maxLength: 4 }),
      fc.array(tie('element'), { maxLength: 4 }),
      fc.array(fc.oneof(value, tie('element')), { maxLength: 3 }),
    ),
  }),
}))
const root = fc.array(element, { maxLength: 4 }).map((content) => ({ name: 'd', attributes: {}, content }))

const isText = (node) => typeof node === 'string'
const textOf = (node) => (isText(node) ? node : node.content.map(textOf).join(''))
function toXml(node) {
  if (isText(node)) return escapeXml(node)
  const attributes = Object.entries(node.attributes).map(([name, one]) => ` ${name}="${escapeXml(one)}"`)
  return `<${node.name}${attributes.join('')}>${node.content.map(toXml).join('')}</${node.name}>`
}

const READERS = {
  sqlite: (target, name) => querySqlite(target, `SELECT * FROM "${name}"`),
  parquet: (target, name) => queryDuckdb(`SELECT * FROM '${target}/${name}.parquet'`),
  csv: (target, name) =>
    parse(readFileSync(join(target, `${name}.csv`)), {
      columns: true,
      record_delimiter: '\n',
      cast: (cell, { quoting, header }) => (cell === '' && !quoting && !header ? null : cell),
    }),
}

class Checker {
  tables = new Map()
  links = new Map()
  columns = new Map()

  static async of(format, target, mapping) {
    const checker = new Checker()
    for (const { name, path, columns } of mapping.tables) {
      const rows = (await READERS[format](target, name)).sort((left, right) => left._id - right._id)
      const table = { path, rows, used: 0, columns }
      checker.tables.set(path, table)
      for (const column of columns) {
        const own = column.path.replace(/\/?#text$/, '').replace(/^\.$/, '')
        const key = own === '' ? path : `${path}/${own}`
        if (column.link) checker.links.set(column.path, { table, name: column.name })
        else checker.columns.set(key, [...(checker.columns.get(key) ?? []), column])
      }
    }
    return checker
  }

  /** Takes a value out of its row. */
  take(path, row, expected) {
    const [column, misfits] = this.columns.get(path)
    const [cell, original] = [row[column.name], misfits && row[misfits.name]]
    row[column.name] = null
    if (misfits) row[misfits.name] = null
    if (typeof original === 'string') assert.equal(original, expected)
    else if (column.type === 'boolean') assert.equal(String(cell).replace('1', 'true'), expected)
    else if (/integer|decimal/.test(column.type)) assert.equal(Number(cell ?? NaN), Number(expected))
    else assert.equal(cell, expected)
  }

  walk(node, path, outer, position) {
    const link = this.links.get(path)
    const table = link?.table ?? this.tables.get(path)
    let here = outer
    if (table) {
      here = { table, row: table.rows[table.used++], outer }
      let above = outer
      if (link) while (above.table !== table) above = above.outer
      assert.equal(Number(here.row._id), table.used)
      assert.equal(String(here.row._parent_id), String(link ? above.row._parent_id : outer?.row._id))
      if (outer) assert.equal(Number(here.row._position), position)
      if (link) assert.equal(String(here.row[link.name]), String(outer.row._id))
      if (link) here.row[link.name] = null
      path = table.path
    }
    for (const [name, one] of Object.entries(node.attributes)) this.take(`${path}/@${name}`, here.row, one)
    this.checkText(node, path, here.row)
    const seen = new Set()
    node.content
      .filter((child) => !isText(child))
      .forEach((child, index) => {
        const own = `${path}/${child.name}`
        const isFurther = seen.has(own) && this.tables.has(`${own}[position()>1]`)
        seen.add(own)
        this.walk(child, isFurther ? `${own}[position()>1]` : own, here, index + 1)
      })
  }

  checkText(node, path, row) {
    const own = node.content.filter(isText).join('')
    const [column, misfits] = this.columns.get(path) ?? []
    const isNull = column && row[column.name] === null && (!misfits || row[misfits.name] === null)
    if (!column || isNull) return assert.match(own, /^[ \t\r\n]*$/, `${path} is lost`)
    if (!column.path.endsWith('#text') || node.content.every(isText)) return this.take(path, row, textOf(node))
    assert.equal(row[column.name].replace(/\s/g, ''), own.replace(/\s/g, ''))
    row[column.name] = null
  }

  /** Nothing may be left that the documents do not have. */
  finish() {
    for (const { rows, used, columns } of this.tables.values()) {
      assert.equal(used, rows.length)
      for (const row of rows) for (const { name } of columns) assert.equal(row[name], null, name)
    }
  }
}

for (const [format, runs] of [
  ['sqlite', 120],
  ['csv', 120],
  ['parquet', 40],
]) {
  t.test(`${format}: every value of each delivery can be found under its parent`, async (t) => {
    const counters = {
      'rows set aside': countCalls(t, OpenRow.prototype, 'setAside'),
      spooled: countCalls(t, EventSpool.prototype, 'add'),
    }
    const [target, saveMapping] = [join(folder, format), join(folder, 'mapping.json')]
    await holds(t, runs, fc.array(root, { minLength: 1, maxLength: 3 }), fc.boolean(), async (roots, appends) => {
      rmSync(target, { recursive: true, force: true })
      const sources = roots.map((one) => [Buffer.from(toXml(one))])
      for (const source of appends ? sources : [[...sources, [Buffer.from('<d/>')]]])
        await loadTables(source, target, { format, append: true, saveMapping, ...quiet })
      const checker = await Checker.of(format, target, JSON.parse(readFileSync(saveMapping)))
      for (const one of appends ? roots : [...roots, { name: 'd', attributes: {}, content: [] }])
        checker.walk(one, '/d')
      checker.finish()
    })
    ranAtLeast(t, 10, counters)
  })
}

t.test('the kernel and the plain implementation make the same tables, however the input is cut', async (t) => {
  const original = KernelEvents.prototype.add
  let usesKernel = true
  KernelEvents.prototype.add = function (...args) {
    return usesKernel && original.apply(this, args)
  }
  t.teardown(() => (KernelEvents.prototype.add = original))
  const counters = {
    'ranges by the kernel': countCalls(t, KernelEvents.prototype, 'add', (isDone) => isDone),
    'records by the host': countCalls(
      t,
      EventBuffer.prototype,
      'addTokens',
      (_, [tape, from, to]) => !usesKernel && tape.nextSibling(from) === to,
    ),
  }
  const contents = async (source, options) => {
    const { files } = await loadTables(source, join(folder, 'compared'), { ...options, ...quiet })
    return files.map((file) => readFileSync(file, 'utf8'))
  }
  const options = fc.record({ trim: fc.boolean(), select: fc.constantFrom(undefined, 'r') })
  await holds(t, 150, document, chunkSizes, options, async (xml, sizes, given) => {
    usesKernel = true
    const byKernel = await contents(cut(xml), given)
    usesKernel = false
    assert.deepEqual(await contents(cut(xml, sizes), given), byKernel)
  })
  ranAtLeast(t, 100, counters)
})
