import t from 'tap'
import { fuzz, hasXmllint } from './fuzz.js'

t.test(`mutated fixtures cause no crash${hasXmllint ? ', and xmllint agrees with each verdict' : ''}`, async (t) => {
  const findings = []
  await fuzz(300, 1, (finding) => findings.push(finding))
  t.strictSame(findings, [])
})
