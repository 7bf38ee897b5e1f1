// Walks generated documents beside their tables: every value must be in its row, and every row under its parent.
import assert from 'node:assert/strict'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { RowMigrator } from '#lib/tables/destinations/stored-rows.js'
import { RowBatches } from '#lib/tables/walker/row-batches.js'
import { databases, queryDuckdb } from '../support/databases.js'
import { chunkSizes, document, holds, value } from '../support/documents.js'
import { isText, textOf, toXml, trees } from '../support/trees.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { cut } from '../support/streams.js'

const folder = t.testdir()
const quiet = { onProblem: () => {} }
const READERS = {
  parquet: (target, name) => queryDuckdb(`SELECT * FROM '${target}/${name}.parquet'`),
  csv: (target, name) =>
    parse(readFileSync(join(target, `${name}.csv`)), {
      columns: true,
      record_delimiter: '\n',
      cast: (cell, { quoting, header }) => (cell === '' && !quoting && !header ? null : cell),
    }),
}

const typed = fc.constantFrom('1', '-20', '007', '1.5', '2.25', '1.50', 'true', '2024-02-29', '0')
// A long value ends a batch while its ancestors are open.
const text = fc.oneof(
  { arbitrary: typed, weight: 10 },
  { arbitrary: value, weight: 5 },
  fc.constant('long '.repeat(6e4)),
)
// So few names collide at every depth. One of them is also the root's, and one also formats text.
const root = trees({ names: ['a', 'b', 'd'], text, prose: value })

const withoutSpace = (one) => one.replace(/\s/g, '')

/** Takes each value of some documents out of the cell that it belongs in. */
class Checker {
  /** The rows of each table by its name, and how many of them have been met. */
  rows = new Map()

  constructor(readTable) {
    this.readTable = readTable
  }

  async adopt(mapping) {
    ;[this.tables, this.links, this.columns] = [new Map(), new Map(), new Map()]
    for (const { name, path, columns } of mapping.tables) {
      this.rows.set(name, { used: 0, rows: (await this.readTable(name)).sort((left, right) => left._id - right._id) })
      const table = Object.assign(this.rows.get(name), { path, columns })
      this.tables.set(path, table)
      for (const column of columns.filter(({ holds }) => !holds)) {
        const key = column.path === '.' ? path : `${path}/${column.path}`
        if (column.link) this.links.set(column.path, { table, name: column.name })
        else this.columns.set(key, column)
      }
    }
  }

  /** Empties a path's cell, and gives its text, or else its value as the text that a document would have. */
  take(path, row) {
    const column = this.columns.get(path)
    if (!column) return null
    const [cell, original] = [row[column.name], JSON.parse(row._spellings ?? '{}')[column.name] ?? null]
    row[column.name] = null
    if (original !== null || cell === null || column.type === 'text') return original ?? cell
    if (column.type === 'boolean') return String(cell).replace('1', 'true')
    return column.type === 'date' ? cell : Number(cell)
  }

  expect(path, row, expected) {
    const found = this.take(path, row)
    assert.equal(found, typeof found === 'number' ? Number(expected) : expected, path)
  }

  walk(node, path, outer, position) {
    const link = this.links.get(path)
    const table = link?.table ?? this.tables.get(path)
    let here = outer
    if (table) {
      here = { table, row: table.rows[table.used++], outer }
      let above = outer
      while (link && above && above.table !== table) above = above.outer
      if (!link || above)
        assert.equal(String(here.row._parent_id), String(link ? above.row._parent_id : outer?.row._id))
      // A child that has moved to a table of its own has no position.
      if (outer && here.row._position !== null) assert.equal(Number(here.row._position), position)
      if (link) assert.equal(String(here.row[link.name]), String(outer.row._id))
      if (link) here.row[link.name] = null
      path = table.path
    }
    for (const [name, one] of Object.entries(node.attributes)) this.expect(`${path}/@${name}`, here.row, one)
    const isProse = this.checkText(node, path, here.row)

    for (const [index, child] of node.content.filter((one) => !isText(one)).entries()) {
      const own = `${path}/${child.name}`

      if (isProse && child.name === 'b' && !this.hasPlace(own)) assert.doesNotMatch(toXml(child), /<[^b/]|<b /, own)
      else this.walk(child, own, here, index + 1)
    }
  }

  hasPlace(path) {
    const paths = [this.tables, this.links, this.columns].flatMap((map) => [...map.keys()])
    return paths.some((one) => `${one}/`.startsWith(`${path}/`))
  }

  /** Returns whether the cell has the text of the children too. */
  checkText(node, path, row) {
    const own = node.content.filter(isText).join('')
    const children = node.content.filter((one) => !isText(one))
    if (children.length === 0 && withoutSpace(own) !== '') return this.expect(path, row, own)
    const found = this.take(path, row)
    if (children.length === 0) return assert.ok(found === null || found === own, path)
    // Children make a value only beside text, or as one formatted run.
    if (withoutSpace(own) === '' && (found === null || children.length > 1 || children[0].name !== 'b'))
      return assert.equal(found, null, `${path} is made up`)
    assert.equal(withoutSpace(found), withoutSpace(textOf(node)), path)
    return true
  }

  /** Nothing may be left that the documents do not have. */
  finish() {
    for (const { rows, used, columns } of this.rows.values()) {
      assert.equal(used, rows.length)
      for (const row of rows) for (const { name, holds } of columns) if (!holds) assert.equal(row[name], null, name)
    }
  }
}

function folderOf(format) {
  const target = join(folder, format)
  rmSync(target, { recursive: true, force: true })
  return { target, options: { format }, objects: (name) => READERS[format](target, name) }
}

const targets = [
  ...(await databases(t)).map(({ name, fresh }) => [name, name === 'sqlite' ? 150 : 60, fresh]),
  ['csv', 120, () => folderOf('csv')],
  ['parquet', 40, () => folderOf('parquet')],
]

for (const [name, runs, fresh] of targets) {
  t.test(`${name}: each value is in one cell under its parent, and no cell has anything else`, async (t) => {
    const counters = {
      batches: countCalls(t, RowBatches.prototype, 'flush'),
      migrations: countCalls(t, RowMigrator.prototype, 'rows'),
    }
    const saveMapping = join(folder, 'mapping.json')
    await holds(t, runs, fc.array(root, { minLength: 1, maxLength: 3 }), fc.boolean(), async (roots, appends) => {
      const { target, options, objects } = await fresh()
      const deliveries = appends ? roots.map((one) => [one]) : [roots]
      let spaces = ''
      for (const delivery of deliveries) {
        // A target passes over a document that it has had.
        const sources = delivery.map((one) => [Buffer.from(toXml(one) + (spaces += ' '))])
        await loadTables(sources, target, { ...options, append: true, saveMapping, ...quiet })
      }
      const checker = new Checker(objects)
      await checker.adopt(JSON.parse(readFileSync(saveMapping)))
      for (const one of roots) checker.walk(one, '/d')
      checker.finish()
    })
    ranAtLeast(t, 2, counters)
  })
}

t.test('the tables are the same however the input is cut', async (t) => {
  const contents = async (source, options) => {
    const { files } = await loadTables(source, join(folder, 'compared'), { ...options, ...quiet })
    return files.map((file) => readFileSync(file, 'utf8'))
  }
  const options = fc.record({ trim: fc.boolean(), select: fc.constantFrom(undefined, 'r') })
  await holds(t, 150, document, chunkSizes, options, async (xml, sizes, given) => {
    assert.deepEqual(await contents(cut(xml, sizes), given), await contents(cut(xml), given))
  })
})
