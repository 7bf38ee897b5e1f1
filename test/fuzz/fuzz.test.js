import t from 'tap'
import { fuzz, hasXmllint } from './fuzz.js'

t.test(`mutated fixtures cause no crash${hasXmllint ? ', and xmllint agrees with each verdict' : ''}`, async (t) => {
  t.strictSame(await fuzz(400, 1), [])
})
