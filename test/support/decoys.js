// Documents that make a cutter guess wrongly: record tags in comments, CDATA, instructions and other records.
import fc from 'fast-check'

const piece = fc.constantFrom(
  '<r id="1"><a>x</a></r>',
  '<r id="2"><b>y, "z"</b><a>=w</a></r>\n',
  '\n<r><c>1</c><c>2</c></r>',
  '<r/>',
  '<r k="t"><r id="inner"><r/></r><s><r>deep</r></s></r>',
  '<r><a><![CDATA[<r id="9">\n<a>no</a></r><r><!--]]></a></r>',
  '<!-- <r id="8"><a>no</a></r> <r> -->',
  '<?pi <r id="7"/> <r ?>',
  '<other><x/></other>',
  '<t>title</t>',
  '<u/>loose text<u/>',
  '<p:r xmlns:p="urn:q">&e;</p:r>',
  '<r>R&D\r\n\x07 é</r>',
  '<r><a>left open</r>',
)
const ruin = fc.constantFrom('<r><a>no end</a>', '<r a="open><b/></r>', '<r><!-- open</r>')
const pieces = fc.array(fc.oneof({ arbitrary: piece, weight: 25 }, { arbitrary: ruin, weight: 1 }), {
  minLength: 1,
  maxLength: 12,
  size: 'max',
})
const group = fc
  .tuple(fc.constantFrom('', '', 'g n="1"', 'g n="2" xmlns="urn:g"', 'h'), pieces)
  .map(([tag, list]) => (tag === '' ? list.join('') : `<${tag}>${list.join('')}</${tag[0]}>`))

export const decoyDocument = fc
  .tuple(fc.array(group, { minLength: 1, maxLength: 4 }), fc.boolean())
  .map(
    ([groups, hasRoot]) =>
      `<!DOCTYPE d [<!ENTITY e "entity">]>\n${hasRoot ? `<d>${groups.join('')}</d>` : groups.join('')}\n`,
  )

export const decoyOptions = fc
  .tuple(
    fc.constantFrom('r', 'r', "r[@id='1']", "g[@n='2']/r|h/r", '/d/*'),
    fc.constantFrom(
      {},
      {},
      { headers: 'snake' },
      { columns: ['@id', 'a', 'no'] },
      { columns: ['../@n', '../t', 'a'] },
      { format: 'jsonl' },
      { format: 'xml' },
    ),
    fc.constantFrom('fail', 'skip', 'skip'),
  )
  .map(([select, options, onError]) => ({
    select,
    onError: select.endsWith('*') ? 'fail' : onError,
    allowEmpty: true,
    ...options,
  }))

/** The parts of an outcome that must not depend on how a job was cut up. */
export function essence({ text, problems, error, result }) {
  if (error) return { error: { ...error } }
  const { records, skipped, passedOver, columns, firstProblems } = result
  return { text, problems, records, skipped, passedOver, columns, firstProblems }
}
