import t from 'tap'
import { decode, escape, repair, validateChars } from '#lib/index.js'
import { cut, outcomeOf, textFrom } from '../support/streams.js'

/** Each fault with its repair, and the stage other than `repair` that makes it. */
const FAULTS = [
  ['<a>R&D</a>', '<a>R&amp;D</a>', escape],
  ['<a>&eacute;</a>', '<a>é</a>', escape],
  ['<a>&zzz;</a>', '<a>&amp;zzz;</a>', escape],
  ['<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>', '<!DOCTYPE a [<!ENTITY e "&e;">]><a>&amp;e;</a>', escape],
  ['<a>1 < 2</a>', '<a>1 &lt; 2</a>', escape],
  ['<a>x]]>y</a>', '<a>x]]&gt;y</a>', escape],
  ['<a b="<"/>', '<a b="&lt;"/>', escape],
  ['<t><b></t>', '<t>&lt;b></t>', escape],
  ['<a>x&#7;y</a>', '<a>xy</a>', validateChars],
  ['<a>&#xD83C;&#xDF31;</a>', '<a>&#x1F331;</a>', validateChars],
  ['<a b=1/>', '<a b="1"/>'],
  ['<a></A>', '<a></a>'],
]
const OPTIONS = new Map([
  [decode, {}],
  [validateChars, { action: 'remove' }],
  [escape, { textOnly: ['t'] }],
  [repair, { textOnly: ['t'] }],
])

for (const [stage, options] of OPTIONS) {
  t.test(`${stage.name} makes and reports its own repairs, and no others`, async (t) => {
    for (const [input, repaired, owner] of FAULTS) {
      const { result, codes } = await outcomeOf((onProblem) =>
        textFrom(cut(input, [3]), stage({ ...options, onProblem })),
      )
      t.strictSame([result, codes.length], stage === owner || stage === repair ? [repaired, 1] : [input, 0], input)
    }
  })
}
