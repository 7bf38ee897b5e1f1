import t from 'tap'
import { checkXml, repair } from '#lib/index.js'
import { latin1, textFrom } from '../support/streams.js'

const repaired = (input) => textFrom([latin1(input)], repair({ onProblem() {} }))

t.test('text with many equations after a < stays text', async (t) => {
  for (const equation of ['b= c ', 'b = c ', 'b=c ', 'b = 1 ']) {
    const text = `${equation.repeat(100)}!`
    t.equal(await repaired(`<r>x <a ${text}> y</r>`), `<r>x &lt;a ${text}> y</r>`)
  }
})

t.test('a tag with many spaced, unquoted values is still a tag', async (t) => {
  const names = Array.from({ length: 100 }, (_, index) => `a${index}`)
  const output = await repaired(`<r><e ${names.map((name) => `${name}= v`).join(' ')}/></r>`)
  t.equal(output, `<r><e ${names.map((name) => `${name}= "v"`).join(' ')}/></r>`)
  t.ok((await checkXml(Buffer.from(output))).wellFormed)
})
