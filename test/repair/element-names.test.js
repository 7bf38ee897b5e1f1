import t from 'tap'
import { decodeName, repair } from '#lib/index.js'
import { cut, outcomeOf, read, textFrom } from '../support/streams.js'

t.test('a name that the end tag repeats is encoded, and reported once', async (t) => {
  for (const name of ['Net Price', '2ndLine', '2024', 'Price (EUR)', 'Item#', '% of total', 'Größe in m', 'km/h']) {
    for (const sizes of [undefined, [1]]) {
      const { records, codes } = await read(`<d><r><${name} k="1"><v>5</v></${name}></r></d>`, {}, sizes)
      t.strictSame(
        [Object.keys(records[0]).map(decodeName), codes],
        [[`${name}/@k`, `${name}/v`], ['BAD_ELEMENT_NAME']],
        name,
      )
    }
  }
})

t.test('the root and the records may have such names too', async (t) => {
  const xml = '<My Data><1>a</1>\n<1>b</1 ></My Data>'
  t.equal(
    await textFrom(cut(xml, [3]), repair()),
    '<My_x0020_Data><_x0031_>a</_x0031_>\n<_x0031_>b</_x0031_ ></My_x0020_Data>',
  )
})

t.test('without such an end tag, it is an attribute or text as before', async (t) => {
  const cases = {
    '<r><td nowrap>5</td></r>': '<r><td nowrap="">5</td></r>',
    '<d><r>a <3 b> c</r><r></3 b></r></d>': '<d><r>a &lt;3 b> c</r><r>&lt;/3 b></r></d>',
  }
  for (const [xml, expected] of Object.entries(cases)) {
    const { result, codes } = await outcomeOf((onProblem) => textFrom(xml, repair({ onProblem })))
    t.strictSame([result, codes.includes('BAD_ELEMENT_NAME')], [expected, false])
  }
})
