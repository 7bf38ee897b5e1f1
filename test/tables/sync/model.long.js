// However documents are divided into runs, the database must hold what a simple model says: the documents, less what a later
// key or deletion has removed.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { databases } from '../../support/databases.js'
import { holds } from '../../support/documents.js'
import { withJobs } from '../../support/loading.js'
import { isText, toXml, trees } from '../../support/trees.js'

const cwd = t.testdir()
const saveMapping = join(cwd, 'mapping.json')
const elementsOf = (node) => node.content.filter((child) => !isText(child))
const nodeOf = (name, attributes = {}, content = []) => ({ name, attributes, content })

/** What a value means, whatever its spelling. */
function meaning(value) {
  const text = String(value ?? '')
    .trim()
    .replace(/^true$/i, '1')
  return /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/.test(text) ? String(Number(text)) : text
}

/** A tree as text, without the order of children and without whatever holds no value. */
function canonical(node) {
  const attributes = Object.entries(node.attributes).map(([name, one]) => meaning(one) && `@${name}=${meaning(one)}`)
  const parts = [...attributes, ...node.content.map((child) => (isText(child) ? meaning(child) : canonical(child)))]
  return parts.some(Boolean) ? `${node.name}(${parts.filter(Boolean).sort()})` : ''
}

/** Rebuilds the documents from the tables. */
async function readForest({ objects }) {
  const { tables } = JSON.parse(readFileSync(saveMapping))
  const descend = (node, names) =>
    names.reduce(
      (outer, name) =>
        elementsOf(outer).find((one) => one.name === name) ?? outer.content[outer.content.push(nodeOf(name)) - 1],
      node,
    )
  const ownerOf = (path) =>
    tables
      .filter((one) => path.startsWith(`${one.path}/`))
      .sort((left, right) => right.path.length - left.path.length)[0]
  const nodes = new Map()
  const placed = []
  for (const table of tables) {
    for (const row of await objects(table.name)) {
      const node = nodeOf(table.path.split('/').at(-1))
      for (const { name, path, link, holds } of table.columns.filter(({ name }) => (row[name] ?? null) !== null)) {
        const steps = path.split('/').filter((step) => step !== '.')
        if (link || holds) continue
        if (steps.at(-1)?.startsWith('@'))
          descend(node, steps.slice(0, -1)).attributes[steps.at(-1).slice(1)] = row[name]
        else descend(node, steps).content.push(String(row[name]))
      }
      const link = table.columns.find((one) => one.link && (row[one.name] ?? null) !== null)
      nodes.set(`${table.name} ${row._id}`, node)
      placed.push({ node, path: link?.path ?? table.path, parentId: link ? row[link.name] : row._parent_id })
    }
  }
  const top = nodeOf('')
  for (const { node, path, parentId } of placed) {
    const owner = parentId ? ownerOf(path) : undefined
    const parent = owner ? nodes.get(`${owner.name} ${parentId}`) : top
    assert.ok(parent, `A row of ${path} has lost its parent`)
    descend(
      parent,
      owner
        ? path
            .slice(owner.path.length + 1)
            .split('/')
            .slice(0, -1)
        : [],
    ).content.push(node)
  }
  return top
}

/** The model. It takes each element in document order. */
function expectedForest(documents, { keyed = [], newestBy } = {}) {
  const top = nodeOf('')
  const find = (parent, name, id) =>
    elementsOf(parent).flatMap((child) =>
      child.name === name && child.attributes.id === id ? { parent, child } : find(child, name, id),
    )
  const add = (parent, node) => {
    if (isText(node)) return parent.content.push(node)
    const name = node.name === 'gone' ? 'o' : node.name
    const [earlier] = keyed.includes(name) ? find(top, name, node.attributes.id) : []
    if (earlier && node.name === newestBy && Number(earlier.child.attributes.v) > Number(node.attributes.v)) return
    earlier?.parent.content.splice(earlier.parent.content.indexOf(earlier.child), 1)
    if (node.name === 'gone') return
    const copy = nodeOf(node.name, node.attributes)
    parent.content.push(copy)
    for (const child of node.content) add(copy, child)
  }
  for (const document of documents) add(top, document)
  return top
}

/** Syncs the documents in runs. A run may have those of the run before it again, as a retry or a folder would. */
async function syncInRuns({ sync }, documents, cuts, options) {
  const files = documents.map((document, index) => [
    `${index}.xml`,
    toXml({ ...document, attributes: { file: String(index) } }),
  ])
  const totals = { inserted: 0, deleted: 0, kinds: new Set() }
  for (let [start, before, run] = [0, 0, 0]; start < files.length; run++) {
    const { size, repeats } = cuts[run % cuts.length]
    const given = files.slice(repeats ? before : start, start + size)
    const summary = await sync(Object.fromEntries(given), { ...(run === 0 && options), saveMapping })
    assert.equal(summary.alreadyLoaded, repeats ? start - before : 0)
    for (const count of ['inserted', 'deleted']) totals[count] += summary[count]
    for (const { kind } of run === 0 ? [] : summary.migration) totals.kinds.add(kind)
    ;[before, start] = [start, start + size]
  }
  return totals
}

const numbered = (documents) =>
  documents.map((document, index) => ({ ...document, attributes: { file: String(index) } }))
const cuts = fc.array(fc.record({ size: fc.constantFrom(1, 1, 2, 3), repeats: fc.boolean() }), {
  minLength: 1,
  maxLength: 3,
})
const text = fc.constantFrom(
  '1',
  '-20',
  '7',
  '007',
  '1.5',
  '1.50',
  ' 3 ',
  'True',
  '2024-02-29',
  '',
  'x',
  '9007199254740991',
)
const anyTree = trees({ names: ['a', 'c', 'd'], text })

const id = fc.constantFrom('1', '2', '3', '01')
const element = (name, attributes, children, most = 2) =>
  fc
    .tuple(
      fc.record(attributes, { noNullPrototype: true }),
      children ? fc.array(children, { maxLength: most }) : fc.constant([]),
    )
    .map((parts) => nodeOf(name, ...parts))
const part = element('p', { id, n: text }, element('t', { n: text }))
const order = element(
  'o',
  { id, v: fc.constantFrom('1', '9', '10'), n: text },
  fc.oneof(element('l', { n: text }, part), part),
)
/** One part in two orders of a document would be refused, so each order has parts of its own. */
const withOwnParts = (node, owner = node.attributes.id) => ({
  ...node,
  attributes: node.name === 'p' ? { ...node.attributes, id: `${owner}-${node.attributes.id}` } : node.attributes,
  content: node.content
    .map((child) => withOwnParts(child, owner))
    .filter((child, index, all) => index === 0 || !(hasPart(child) && hasPart(all[0]))),
})
const hasPart = ({ name, content }) => name === 'p' || content.some(hasPart)
/** `month.long.js` has deletions with versions. */
const withoutDeletions = (node) => ({
  ...node,
  content: node.content.filter(({ name }) => name !== 'gone').map(withoutDeletions),
})
const ownOrder = order.map((node) => withOwnParts(node))
const entry = fc.oneof(ownOrder, ownOrder, part, element('gone', { id }))
const feed = element('d', {}, fc.oneof(entry, element('group', { n: text }, entry)), 4)

for (const { name, fresh } of await databases(t)) {
  const runs = name === 'sqlite' ? 120 : 30

  t.test(`${name}: without keys, each value is there once and under its parent`, async (t) => {
    const kinds = new Set()
    await holds(t, runs, fc.array(anyTree, { minLength: 2, maxLength: 4 }), cuts, async (documents, sizes) => {
      const database = withJobs(await fresh(), cwd)
      for (const kind of (await syncInRuns(database, documents, sizes, {})).kinds) kinds.add(kind)
      assert.equal(canonical(await readForest(database)), canonical(expectedForest(numbered(documents))))
    })
    t.strictSame([...kinds].sort(), ['addColumn', 'addTable', 'moveColumns', 'widenType'])
  })

  t.test(`${name}: with keys and deletions, the last or the newest record stays`, async (t) => {
    let deleted = 0
    await holds(
      t,
      runs,
      fc.array(feed, { minLength: 2, maxLength: 5 }),
      cuts,
      fc.boolean(),
      async (feeds, sizes, byVersion) => {
        // A key is refused if the first records lack its element.
        const documents = [
          nodeOf('d', {}, [nodeOf('o', { id: '9', v: '1', n: '1' })]),
          ...(byVersion ? feeds.map(withoutDeletions) : feeds),
        ]
        const database = withJobs(await fresh(), cwd)
        const options = { primaryKey: ['o=@id', 'p=@id'], hardDelete: 'o=gone', ...(byVersion && { newestBy: 'o=@v' }) }
        const totals = await syncInRuns(database, documents, sizes, options)
        const expected = canonical(
          expectedForest(numbered(documents), { keyed: ['o', 'p'], newestBy: byVersion && 'o' }),
        )
        assert.equal(canonical(await readForest(database)), expected)
        assert.equal(totals.inserted - totals.deleted, expected.match(/\b[op]\(/g)?.length ?? 0)
        deleted += totals.deleted
      },
    )
    t.ok(deleted > 2, `${deleted} records were deleted`)
  })
}
