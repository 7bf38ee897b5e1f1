import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { convert, mergeShards, readRecords } from '#lib/index.js'
import { cli } from '../support/cli.js'
import { chunkSizes, holds } from '../support/documents.js'
import { converted, cut, sink, toArray } from '../support/streams.js'

const cwd = t.testdir()
const times = (length, make) => Array.from({ length }, (_, index) => make(index)).join('')
const summaryOf = async (xml, options) => (await converted(Buffer.from(xml), { format: 'jsonl', ...options })).result

const { tree } = fc.letrec((tie) => ({
  tree: fc.tuple(
    fc.constantFrom('r', 'r', 'g', 'h', 't'),
    fc.subarray(['k', 'j']),
    fc.oneof(
      { maxDepth: 4 },
      fc.constant(['text']),
      fc.array(fc.oneof(tie('tree'), tie('tree'), fc.constant('text')), { maxLength: 4 }),
    ),
  ),
}))

/** A document in which every value is different, and the path of each. */
function write(children) {
  const paths = new Map()
  const valueAt = (path) => (paths.set(`v${paths.size}.`, path), `v${paths.size - 1}.`)
  const element = ([name, attributes, content], outer) => {
    const path = `${outer}/${name}`
    const pairs = attributes.map((key) => ` ${key}="${valueAt(`${path}/@${key}`)}"`)
    const part = (one, index) =>
      one !== 'text' ? element(one, path) : content[index - 1] === 'text' ? '' : valueAt(`${path}/#text`)
    return `<${name}${pairs.join('')}>${content.map(part).join('\n')}</${name}>`
  }
  return { xml: element(['d', ['k'], children], ''), paths }
}

const options = fc.tuple(
  fc.constantFrom('r', '/d/r', 'g/r', 'r[@k]', 'r[t]', '/d/*'),
  fc.constantFrom({}, { ancestors: true }, { columns: ['...', '../@k', '../t', '../../h/@j', '../g[@k]/#text'] }),
)

t.test('each value is in the output, or is counted under a path that leads to it', async (t) => {
  let counted = 0
  await holds(
    t,
    500,
    fc.array(tree, { maxLength: 5 }),
    options,
    chunkSizes,
    async (children, [select, more], sizes) => {
      const { xml, paths } = write(children)
      const { text, result, error } = await converted(cut(xml, sizes), {
        format: 'jsonl',
        select,
        allowEmpty: true,
        ...more,
      })
      if (error?.code === 'LATE_ANCESTOR_CHILD') return
      const expected = {}
      for (const [value, path] of paths) {
        if (text.includes(value)) continue
        const [key] = Object.keys(result.leftOut).filter((one) => `${path}/`.startsWith(`${one}/`))
        expected[key] = (expected[key] ?? 0) + 1
        counted++
      }
      assert.deepEqual(result.leftOut, expected, xml)
    },
  )
  t.ok(counted > 500)
})

t.test('threads and shards count the same', async (t) => {
  const path = join(cwd, 'groups.xml')
  const group = (id) =>
    `<g id="${id}"><t>a</t>${times(300, (n) => `<r n="${n}"/>${n % 90 ? '' : '<t>b</t><x y="1"/>'}`)}</g>`
  writeFileSync(path, `<d v="1">${times(3, group)}<end>z</end></d>`)
  for (const more of [{}, { ancestors: true }, { columns: ['@n', '../t'] }]) {
    const given = { select: 'r', format: 'jsonl', onProblem() {}, ...more }
    const { result, text } = await converted(path, given)
    t.match(await converted(path, { ...given, jobs: 2 }), { text })
    t.strictSame((await converted(path, { ...given, jobs: 2 })).result.leftOut, result.leftOut)
    const parts = [1, 2, 3, 4, 5].map((index) => join(cwd, `part-${index}`))
    for (const [index, part] of parts.entries())
      await convert(path, part, { ...given, shard: { index: index + 1, count: 5 } })
    t.strictSame((await mergeShards(parts, sink(), { onProblem() {} })).leftOut, result.leftOut)
  }
})

t.test('it is bounded, and reaches every kind of caller', async (t) => {
  const { leftOut } = await summaryOf(`<d><r/>${times(9000, (n) => `<x${n}>1</x${n}>`)}</d>`, { select: 'r' })
  t.strictSame(
    [Object.keys(leftOut).length <= 1001, Object.values(leftOut).reduce((sum, count) => sum + count)],
    [true, 9000],
  )
  const xml = Buffer.from('<d lang="de"><r n="1"/><r n="2"/></d>')
  let summary
  await toArray(readRecords(xml, { maxProblems: 0, onSummary: (one) => (summary = one) }))
  t.match(summary, { records: 2, leftOut: { '/d/@lang': 1 } })
  t.strictSame(
    (await summaryOf('{"v":1,"a":{"n":2,"rows":[{}]},"b":[3,4]}', { from: 'json', select: 'a/rows' })).leftOut,
    { '/b': 2, '/a/n': 1, '/v': 1 },
  )
  t.match(cli(['csv', '-s', 'r'], { input: '<d><sms n="1"/><r/><r' }), {
    status: 1,
    stderr: /Left out, 1 value: \/d\/sms \(1\)/,
  })
})

t.test('the records that are found', async (t) => {
  const cells = '<field name="id">1</field><field name="c">x</field>'
  const cases = [
    [`<d><row>${cells}</row><row>${cells}</row></d>`, '/d/row'],
    [`<d><row>${cells}</row></d>`, '/d/row'],
    [`<d>${times(3, () => '<ROW><COL><DATA>1</DATA></COL><COL><DATA>2</DATA></COL></ROW>')}</d>`, '/d/ROW'],
    [`<d>${times(2, () => '<batch><o id="1"><n>a</n></o><o id="2"><n>b</n></o></batch>')}</d>`, '/d/batch/o'],
    ['<c><settings><add key="a" value="1"/><add key="b" value="2"/></settings></c>', '/c/settings/add'],
    [`<d><run><name>x</name>${times(200, (n) => `<v>${n}</v>`)}</run></d>`, '/d/run/v'],
    ['<tree><n id="1"><n id="2"/><n id="3"/></n></tree>', '/tree/n/n'],
    ['<ArrayOfUser><User><id>1</id><l><i a="1"/><i a="2"/></l></User></ArrayOfUser>', '/ArrayOfUser/User'],
    ['<entries><entry><i a="1"/><i a="2"/></entry></entries>', '/entries/entry'],
  ]
  for (const [xml, select] of cases) t.equal((await summaryOf(xml)).select, select, xml.slice(0, 70))
  const lists = await summaryOf(
    '<l><people><p n="aaaaaaaa"/><p n="b"/></people><firms><f n="c"/><f n="d"/></firms></l>',
  )
  t.match(lists, { select: '/l/people/p', otherSelects: ['/l/firms/f', '/l'] })
  t.notOk((await summaryOf('<d><r n="1"/><r n="2"/></d>')).otherSelects)

  const files = {
    'one.xml': '<feed><title>a</title><item n="1"/></feed>',
    'two.xml': '<feed><title>b</title><item n="2"/><item n="3"/></feed>',
  }
  const paths = Object.entries(files).map(([name, xml]) => (writeFileSync(join(cwd, name), xml), join(cwd, name)))
  for (const order of [paths, paths.toReversed()])
    t.match((await converted(order)).result, { select: '/feed/item', records: 3 })
})
