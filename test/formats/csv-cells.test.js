// Each rule for a cell, in the kernel and in the plain writer.
import t from 'tap'
import { withoutKernel } from '../support/spies.js'
import { converted } from '../support/streams.js'

const FORMULAS = ['=1', '+a(1)', '-a|b', '@a!b', '-(2)', '\t=a', '＝1', '＋a(', '－a(', '＠a(']
const CASES = [
  ...FORMULAS.map((value) => [value, {}, `'${value}`]),
  ['&#13;=a', {}, `"'\r=a"`],
  ...['-5', '+49 30', '-1e5', 'a=1', '@alice', '-20 °C', '+1 (555) 010-9999', '\ta'].map((value) => [value, {}, value]),
  ...['@alice', '-20 °C', '\ta'].map((value) => [value, { excel: true, bom: false, lineEnding: 'lf' }, `'${value}`]),
  ['N', { nullText: 'N' }, '"N"'],
  ['\\N', { nullText: '\\N' }, '"\\N"'],
  ['NN', { nullText: 'N' }, 'NN'],
  ['', { quote: 'empty' }, '""'],
  ['a', { quote: 'all' }, '"a"'],
  ['a;b', { delimiter: ';' }, '"a;b"'],
]

for (const [path, run] of Object.entries({ kernel: (work) => work(), plain: withoutKernel })) {
  t.test(path, async (t) => {
    for (const [value, dialect, cell] of CASES) {
      const options = { select: 'r', columns: ['a', 'b'], header: false, ...dialect }
      const { text } = await run(() => converted(Buffer.from(`<r><a>${value}</a></r>`), options))
      t.equal(text, `${cell}${dialect.delimiter ?? ','}${dialect.nullText ?? ''}\n`, JSON.stringify(value))
    }
  })
}
