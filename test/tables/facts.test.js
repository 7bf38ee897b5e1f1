import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { parseXml, XmlElement } from '#lib/index.js'

import { diff } from '#lib/tables/schema/migration-plan.js'
import { getOrMake } from '#lib/core/objects.js'
import { addContents, addOccurrences, emptyPathFacts } from '#lib/tables/schema/facts.js'
import { stepKey, TOP_STEP } from '#lib/paths/element-path.js'
import { layOut } from '#lib/tables/schema/layout.js'
import { toMappingFile } from '#lib/tables/schema/mapping-file.js'
import { fromMappingFile } from '#lib/tables/schema/mapping-reader.js'
import { EMPTY_SCHEMA } from '#lib/tables/schema/schema.js'
import { STORAGE } from '#lib/types/types.js'
import { TableWalker } from '#lib/tables/walker/table-walker.js'
import { holds } from '../support/documents.js'
import { toXml, trees } from '../support/trees.js'

const POLICY = { storage: STORAGE.sqlite }

function factsOf(...documents) {
  const walker = new TableWalker(POLICY, { previous: EMPTY_SCHEMA })
  for (const xml of documents) {
    const { tape, token } = XmlElement.viewOf(parseXml(xml))
    walker.beginDocument(undefined)
    walker.walk(tape, token, tape.nextSibling(token), 'within')
  }
  return walker.facts
}

const schemaOf = (facts, previous = EMPTY_SCHEMA) => layOut(facts, previous, POLICY).schema
const outline = ({ tables }) =>
  tables.map(({ name, columns }) => `${name}(${columns.flatMap((one) => (one.path ? one.name : []))})`).join(' ')

/** The facts of several parts of an input, in their order. */
function mergeFacts(...parts) {
  const merged = [emptyPathFacts(-1, TOP_STEP)]
  const indexByKey = new Map()
  for (const part of parts) {
    const indexes = [0]
    for (const facts of part.slice(1)) {
      const parent = indexes[facts.parent]

      const append = () => merged.push(emptyPathFacts(parent, facts.step)) - 1
      const index = getOrMake(indexByKey, `${parent} ${stepKey(facts.step)}`, append)
      addOccurrences(merged[index], facts)
      addContents(merged[index], facts)
      indexes.push(index)
    }
    for (const [at, { sameAs }] of part.entries())
      if (sameAs !== undefined) merged[indexes[at]].sameAs = indexes[sameAs]
  }
  return merged
}

t.test('an element shares the table of an ancestor only if it is of the same kind', async (t) => {
  const cases = {
    '<entry><sum>5</sum><split><entry>Cash</entry></split></entry>': 'entry(sum,split_entry)',
    '<d><item n="1"><l><item>S</item><item>M</item></l></item><item/></d>': 'd() item(n) l_item(value)',
    '<dir n="a"><dir n="b"><dir/></dir></dir>': 'dir(n,_parent_dir_id)',
    '<d><date><date>2024-05-01</date></date></d>': 'd(date_date)',
    '<q>a<q>b<q>c</q></q></q>': 'q(value,_parent_q_id)',
    // The outer one has that attribute only later.
    '<d><a x="1"><a y="2"/></a><a y="3"/></d>': 'd() a(x,_parent_a_id,y)',
  }
  for (const [xml, expected] of Object.entries(cases)) t.equal(outline(schemaOf(factsOf(xml))), expected, xml)
})

t.test('children are fields unless their very parent is prose', async (t) => {
  const cases = {
    '<d><r><size>5</size></r><r><size><w>20</w><h>4</h></size></r></d>': 'd() r(size,size_w,size_h)',
    '<d><r><b>2</b><i>3</i></r><r>none</r></d>': 'd() r(value,b,i)',
    '<d><p>CO<sub>2</sub></p><p><i>all</i></p></d>': 'd() p(value)',
    '<d><p><i>all</i></p></d>': 'd(p_i)',
    '<d><p>a <i lang="x">b</i></p></d>': 'd(p,p_i,p_i_lang)',
  }
  for (const [xml, expected] of Object.entries(cases)) t.equal(outline(schemaOf(factsOf(xml))), expected, xml)
})

t.test('the steps from one schema to the next', async (t) => {
  const before = schemaOf(factsOf('<d><o n="1"><l q="1"/></o><o n="2"/></d>'))
  const more = factsOf('<d><o n="x" z="1"><l q="1.5"/><l/><t/><t/></o></d>')
  const steps = (after) =>
    diff(before, after).map(({ kind, table, column }) => `${kind} ${table.name} ${column?.name ?? ''}`.trim())
  t.strictSame(steps(schemaOf(more, before)), [
    ...['moveColumns l', 'addTable t', 'widenType o n', 'addColumn o z'],
    ...['widenType l q', 'addColumn t value'],
  ])
  t.strictSame(steps(before), [])
})

const text = fc.constantFrom('1', '-20', '007', '1.5', '1.50', 'true', '2024-02-29', '', ' ', 'x')
const documents = fc.array(trees({ names: ['a', 'b', 'd'], text, prose: text }).map(toXml), {
  minLength: 2,
  maxLength: 5,
})

t.test('facts that are merged in any grouping give the schema of all documents read as one', async (t) => {
  await holds(t, 400, documents, fc.array(fc.nat(), { minLength: 4 }), async (all, choices) => {
    const parts = all.map((xml) => factsOf(xml))
    const untouched = structuredClone(parts)
    const merged = [...parts]
    while (merged.length > 1) {
      const at = choices[merged.length - 2] % (merged.length - 1)
      merged.splice(at, 2, mergeFacts(merged[at], merged[at + 1]))
    }
    const mapping = (facts) => toMappingFile(schemaOf(facts), {})
    assert.deepEqual(mapping(merged[0]), mapping(factsOf(...all)))
    assert.deepEqual(parts, untouched)
  })
})

t.test(
  'a schema is the same after a round trip through its mapping file, and needs no step for its own facts',
  async (t) => {
    await holds(t, 300, documents, async (all) => {
      const facts = factsOf(...all)
      const file = JSON.parse(JSON.stringify(toMappingFile(schemaOf(facts), {})))
      const read = fromMappingFile(file, 'It')
      assert.deepEqual(JSON.parse(JSON.stringify(toMappingFile(read, {}))), file)
      assert.deepEqual(diff(read, schemaOf(facts, read)), [])
    })
  },
)
