import t from 'tap'
import { checkXml, repair } from '#lib/index.js'
import { cut, latin1, outcomeOf, read, recordsOf, textFrom } from '../support/streams.js'

const dtd = (subset, body = '<r/>') => `<!DOCTYPE r [${subset}]>${body}`

const SOUND = [
  '<r/>',
  '<r  a = "1"\tb=\'"\' ></r\n>',
  '<_é.-·/>',
  '<r>]] ]> ]]&gt;&#x10FFFF;\ufffd</r>',
  '<!----><?p?><r/><?xml-x a?>',
  '<?xml version="1.1" encoding="utf-8" standalone="no" ?><r/>',
  '<r><![CDATA[<![CDATA[]]]]></r>',
  '<r xmlns="" xmlns:a="u" xmlns:b="v" a:x="" b:x="" x="" xml:lang="en"/>',
  '<!DOCTYPE r SYSTEM "unread.dtd"><r a="&far;">&far;</r>',
  dtd('<!ENTITY e SYSTEM "e.xml">', '<r>&e;</r>'),
  dtd(
    '<!ELEMENT r ((a|b)*,c?)+><!ELEMENT a (#PCDATA|b)*><!NOTATION n PUBLIC "p"><!ATTLIST r a (x|1) "x" b NOTATION (n) #IMPLIED>',
  ),
  dtd('<!ENTITY b "]]"><!ENTITY e "">', '<r>&b;> ]]&e;></r>'),
  dtd('<!ENTITY e "&#60;">'),
]

const UNSOUND = {
  EMPTY_INPUT: ['', ' \n'],
  NOT_XML: ['<!-- only -->', '{"a":1}', 'a,b\n1,2\n'],
  TRUNCATED: ['<r>', '<r', '<r a="1', '<r></r', '<r>&am', '<r/><', '<?xml version="1.0"', '<!DOCTYPE r [<!ENTITY e "x'],
  UNCLOSED_SECTION: ['<r><!-- </r>', '<r><![CDATA[</r>', '<r/><?p '],
  INVALID_CHAR: [
    '<r>\0</r>',
    '<r>\ufffe</r>',
    '<r a="\x0b"/>',
    '<r>&#1;</r>',
    '<r>&#xD800;</r>',
    '<r>&#99999999999;</r>',
    '<!--\x01--><r/>',
    dtd('<!--\x01-->'),
  ],
  INVALID_UTF8: ['<r>\xc0\x80</r>', '<r>\xe2\x82</r>', '<r\xff/>', '<r>\xf4\x90\x80\x80</r>'].map(latin1),
  BARE_AMPERSAND: ['<r>& </r>', '<r>&#;</r>', '<r>&#X41;</r>', '<r a="&b"/>'],
  UNKNOWN_ENTITY: ['<r>&e;</r>', '<?xml version="1.0" standalone="yes"?><!DOCTYPE r SYSTEM "x"><r>&e;</r>'],
  BAD_ENTITY: [
    dtd('<!ENTITY e "]]>">', '<r a="&e;">&e;</r>'),
    dtd('<!ENTITY e "&e;">', '<r>&e;</r>'),
    dtd('<!ENTITY e "<a>">', '<r>&e;</a></r>'),
    dtd('<!ENTITY e "<">', '<r a="&e;"/>'),
    dtd('<!ENTITY e "&#38;">', '<r>&e;amp;</r>'),
    dtd('<!ENTITY e SYSTEM "x">', '<r a="&e;"/>'),
  ],
  STRAY_LESS_THAN: ['<r>< a/></r>', '<1/>', '<a:b:c/>', '<r><!x></r>', '<r><?a:b?></r>'],
  STRAY_CDATA_END: ['<r>]]></r>'],
  MARKUP_IN_ATTRIBUTE: ['<r a="<"/>'],
  BAD_TAG: ['<r a/>', '<r a=1/>', '<r a="1"b="2"/>', '<r / >'],
  DUPLICATE_ATTRIBUTE: ['<r a="1" a="1"/>'],
  MISMATCHED_END_TAG: ['<r></R>', '<r></rr>', '<r></ r>', '<r/></r>'],
  DOUBLE_HYPHEN: ['<!-- -- --><r/>', '<!-- ---><r/>'],
  JUNK_OUTSIDE_ROOT: ['x\n<r/>', '<r/>x', '<r/>&amp;', '<![CDATA[]]><r/>'],
  MULTIPLE_ROOTS: ['<r/><r/>'],
  BAD_DECLARATION: ['<?xml?><r/>', '<?XML version="1.0"?><r/>', '<?xml encoding="utf-8" version="1.0"?><r/>'],
  EXTRA_DECLARATION: [' <?xml version="1.0"?><r/>', '<r><?xml version="1.0"?></r>'],
  EXTRA_DOCTYPE: ['<!DOCTYPE r><!DOCTYPE r><r/>', '<r/><!DOCTYPE r>'],
  BAD_DTD: [
    '<!ELEMENT r (a,b|c)>',
    '<!ELEMENT r (#PCDATA|a)>',
    '<!ENTITY e "%p;">',
    '<!ATTLIST r a CDATA "&late;"><!ENTITY late "x">',
    '<!ENTITY a:b "x">',
    '<![INCLUDE[]]>',
  ].map((subset) => dtd(subset)),
  UNDECLARED_PREFIX: ['<p:r/>', '<r p:a=""/>', '<r><a xmlns:p="u"/><p:b/></r>'],
  BAD_NAMESPACE: [
    '<r xmlns:p=""/>',
    '<r xmlns:xml="u"/>',
    '<r xmlns="http://www.w3.org/2000/xmlns/"/>',
    '<r xmlns:a="u" xmlns:b="u" a:x="" b:x=""/>',
  ],
  WRONG_ENCODING: ['<?xml version="1.0" encoding="UTF-16"?><r/>', '<?xml version="1.0" encoding="US-ASCII"?><r>é</r>'],
}

t.test('verdicts, on whole input and a byte at a time', async (t) => {
  for (const [code, inputs] of [[undefined, SOUND], ...Object.entries(UNSOUND)]) {
    for (const input of inputs) {
      const verdicts = [await checkXml(cut(input)), await checkXml(cut(input, [1]))]
      t.strictSame(
        verdicts.map(({ wellFormed, error }) => [wellFormed, error?.code]),
        Array(2).fill([code === undefined, code]),
        JSON.stringify(String(input)),
      )
    }
  }
})

t.test('a parameter entity must be declared only in a standalone document', async (t) => {
  const verdict = async (standalone) =>
    (await checkXml(Buffer.from(`<?xml version="1.0" standalone="${standalone}"?>${dtd('%p;')}`))).error?.code
  t.strictSame([await verdict('yes'), await verdict('no')], ['BAD_DTD', undefined])
})

t.test('a long tag without quotes is still a tag', async (t) => {
  const [record] = await recordsOf(`<r${' a=1'.repeat(2000)}/>`)
  t.equal(Object.keys(record).length, 2000)
})

t.test('a DOCTYPE with a stray byte and no end is repaired, however it is cut', async (t) => {
  for (const sizes of [[1], [999]]) {
    t.match(await read(latin1('<!DOCTYPE \xe9</b ><r>1</r>'), {}, sizes), {
      records: { length: 1 },
      codes: ['INVALID_UTF8', 'BAD_DTD'],
    })
    t.match(await read('<!DOCTYPE r [ ? ]><r>1</r>', {}, sizes), { records: { length: 1 }, codes: ['BAD_DTD'] })
  }
  t.match(
    await outcomeOf((onProblem) => textFrom('<?xml version="1.0" encoding="UT*F-8"?><r/>', repair({ onProblem }))),
    { codes: ['BAD_DECLARATION'] },
  )
})

t.test('white space is normalised, but not when it comes by reference', async (t) => {
  t.strictSame(await recordsOf('<r a="1\r\n2\t3&#9;">4\r\n5\r6&#13;<![CDATA[\r\n&amp;]]></r>'), [
    { '@a': '1 2 3\t', '#text': '4\n5\n6\r\n&amp;' },
  ])
})

t.test('the internal subset gives entities, defaults and attribute types', async (t) => {
  const subset = `<!ENTITY % p "<!ENTITY who 'O&#34;Neil'>">%p;<!ENTITY tag "<b k='&who;'>&who;&#38;#60;</b>"><!ENTITY who "later">
    <!ATTLIST r d CDATA "&who;" t NMTOKENS #IMPLIED xmlns:n CDATA "urn:n"><!ATTLIST b f CDATA #FIXED 'x"'>`
  const expected = { '@t': 'a b', '@d': 'O"Neil', 'b/@k': 'O"Neil', 'b/@f': 'x"', b: 'O"Neil<', 'n:c': '' }
  t.strictSame(await recordsOf(dtd(subset, '<r t=" a  b ">&tag;<n:c/></r>'), { strict: true }), [expected])
  t.strictSame(await recordsOf(dtd('<!ENTITY n "noun">', '<r a="&n;">&n;&amp;</r>'), { entities: 'name' }), [
    { '@a': 'n', '#text': 'n&' },
  ])
})

t.test('each of several documents has its own DTD', async (t) => {
  const input = ['one', 'two']
    .map((text) => `<?xml version="1.0"?>${dtd(`<!ENTITY e "${text}">`, '<r>&e;</r>')}`)
    .join('\n')
  t.match(await read(input), { records: [{ '#text': 'one' }, { '#text': 'two' }], problems: { length: 0 } })
  t.equal((await read(input, { strict: true, fragments: true })).records.length, 2)
  t.equal((await read(input, { strict: true })).error.code, 'EXTRA_DECLARATION')
})

t.test('an entity that is not read is never dropped without a word', async (t) => {
  const input = dtd('<!ENTITY e SYSTEM "file:///etc/hostname">', '<r>&e;</r>')
  t.match(await read(input), { records: [{ '#text': '&e;' }], codes: ['UNKNOWN_ENTITY'] })
  t.equal((await read(input, { strict: true })).error.code, 'UNKNOWN_ENTITY')
})
