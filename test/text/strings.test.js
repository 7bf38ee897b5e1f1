import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import * as sluice from '#lib/index.js'
import { holds, value } from '../support/documents.js'
import { recordsOf } from '../support/streams.js'

const EDGES = {
  escapeXml: [
    ['', ''],
    [`<a b="c">&'`, '&lt;a b=&quot;c&quot;&gt;&amp;&apos;'],
    ['&amp;', '&amp;amp;'],
    ['\t\r\n', '&#x9;&#xD;&#xA;'],
  ],
  unescapeXml: [
    ['&amp;lt;', '&lt;'],
    ['&#65;&#x1F331;', 'A🌱'],
    ['&#0;&#xD800;&#x110000;', '&#0;&#xD800;&#x110000;'],
    ['&nbsp; &amp &#X41;', '&nbsp; &amp &#X41;'],
  ],
  isXmlChar: [
    [9, true],
    [11, false],
    [0xd800, false],
    [0xfffd, true],
    [0xfffe, false],
    [0x10ffff, true],
    [0x110000, false],
    [65.5, false],
    ['🌱', true],
    ['ab', false],
    ['', false],
    ['\ud83c', false],
  ],
  isXmlName: [
    ['a', true],
    ['', false],
    ['1a', false],
    ['a:b.c-1', true],
    ['é·', true],
    ['·', false],
    ['a b', false],
    ['a\n', false],
    ['×', false],
    ['\u{10000}', true],
  ],
  removeInvalidChars: [
    ['a\0\x0b\t\ufffeb', 'a\tb'],
    ['🌱\ud83c.\udf31', '🌱.'],
    ['\x7f\x85', '\x7f\x85'],
  ],
  toCdata: [
    ['', '<![CDATA[]]>'],
    ['a]]>b', '<![CDATA[a]]]]><![CDATA[>b]]>'],
  ],
  encodeName: [
    ['Order Details', 'Order_x0020_Details'],
    ['_x0020_', '_x005F_x0020_'],
    ['😀', '_x0001F600_'],
    ['1', '_x0031_'],
    ['a:b', 'a:b'],
    ['a_xb', 'a_xb'],
    ['', ''],
  ],
  encodeLocalName: [
    ['a:b', 'a_x003A_b'],
    ['-a-', '_x002D_a-'],
  ],
  decodeName: [
    ['Order_x0020_Details', 'Order Details'],
    ['_x005F_x0020_', '_x0020_'],
    ['_x0001f600_', '😀'],
    ['_x20_ _xFFFFFFFF_', '_x20_ _xFFFFFFFF_'],
  ],
  isXml: [
    ['<a/>', true],
    ['\ufeff<?xml version="1.0" encoding="UTF-16"?><a>é</a>\n', true],
    ['<a>', false],
    ['<a/><b/>', false],
    ['<p:a/>', false],
    ['<a>\ud800</a>', false],
    ['plain', false],
    ['', false],
    [null, false],
    [5, false],
  ],
  stripTags: [
    ['a < b & c &amp; d', 'a < b & c &amp; d'],
    ['Ann <ann@example.org>', 'Ann <ann@example.org>'],
    ['<p>one</p><P>t<b>wo</P>', 'one\ntwo'],
    ['a<br>b<br/>c', 'a\nb\nc'],
    ['<i title="a>b">1 < 2</i> &amp;lt; &eacute; R&D', '1 < 2 &lt; é R&D'],
    ['x</b>y', 'xy'],
    ['<script>if (a<b) go()</script><!-- c --><style>p{}</style>text', 'text'],
    ['<td>1</td><td>2</td>', '1 2'],
    ['<a href=x?a=1&b>go</a>', 'go'],
  ],
  decodeEntities: [
    ['&eacute;&#233;&#xE9;&amp;lt;', 'ééé&lt;'],
    ['?a=1&copy=2 &nope;', '?a=1&copy=2 &nope;'],
    ['&#146;', '’'],
  ],
  removeDiacritics: [
    ['Crème brûlée', 'Creme brulee'],
    ['e\u0301 Łódź Ørsted', 'e Lodz Orsted'],
    ['한글 が й हिंदी ß ≠', '한글 が й हिंदी ß ≠'],
    ['Ελλάδα', 'Ελλαδα'],
  ],
  escapeRtf: [
    ['Européen', "Europ\\'e9en"],
    ['{a\\b}', '\\{a\\\\b\\}'],
    ['€ Я', "\\'80 \\u1071?"],
    ['😀', '\\u-10179?\\u-8704?'],
    ['a\r\nb\t', 'a\\line b\\tab '],
  ],
}

for (const [name, cases] of Object.entries(EDGES)) {
  t.test(name, async (t) => {
    for (const [input, expected] of cases) t.equal(sluice[name](input), expected, JSON.stringify(input))
  })
}

t.test('every string survives being made a name', (t) => {
  const tricky = fc.array(
    fc.constantFrom('_', 'x', 'X', '0020', '0001', 'F', ' ', ':', '1', '😀', '\ud800', '_x005F_'),
    { minLength: 1 },
  )
  return holds(
    t,
    3000,
    fc.oneof(
      fc.string({ unit: 'binary', minLength: 1 }),
      tricky.map((parts) => parts.join('')),
    ),
    async (text) => {
      for (const name of [sluice.encodeName(text), sluice.encodeLocalName(text)]) {
        assert.equal(sluice.decodeName(name), text)
        assert.ok(sluice.isXmlName(name))
      }
    },
  )
})

t.test('escaped text reads back unchanged', (t) =>
  holds(t, 200, value, async (text) => {
    const escaped = sluice.escapeXml(text)
    assert.equal(sluice.unescapeXml(escaped), text)
    const records = await recordsOf(`<r a='${escaped}'><b>${escaped}</b><c>${sluice.toCdata(text)}</c></r>`, {
      strict: true,
    })
    assert.deepEqual(records, [{ '@a': text, b: text, c: text }])
  }),
)
