// Each rule for a cell, in the kernel and in the plain writer.
import t from 'tap'
import { withoutKernel } from '../support/spies.js'
import { converted } from '../support/streams.js'

const FORMULAS = ['=1', '+a', '-a', '@a', '\ta', '＝1', '＋a', '－a', '＠a']
const CASES = [
  ...FORMULAS.map((value) => [value, {}, `'${value}`]),
  ['&#13;a', {}, `"'\ra"`],
  ...['-5', '+49 30', '-1e5', 'a=1'].map((value) => [value, {}, value]),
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
