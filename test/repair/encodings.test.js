import iconv from 'iconv-lite'
import t from 'tap'
import { decode, decompress, validateChars, escape, repair } from '#lib/index.js'
import { collect, cut, errorOf, latin1, outcomeOf, read, textFrom, warningsFrom } from '../support/streams.js'

const declared = (label, body) => `<?xml version="1.0" encoding="${label}"?><r>${body}</r>`

async function decoded(input, options) {
  const run = (sizes) => outcomeOf((onProblem) => textFrom(cut(input, sizes), decode({ ...options, onProblem })))
  const whole = await run()
  t.strictSame(await run([1]), whole, 'a byte at a time')
  return whole
}

t.test('marks, zero bytes and declarations tell the encoding', async (t) => {
  const wide = ['utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].flatMap((name) =>
    [true, false].map((addBOM) => [name, name.slice(0, 6), 'é水🌱', addBOM]),
  )
  const legacy = [
    ['Shift_JIS', '水門'],
    ['GB18030', '水🌱'],
    ['KOI8-R', 'да'],
    ['ISO-8859-15', '€'],
    ['utf8', 'é'],
  ].map(([name, text]) => [name, name, text, false])
  for (const [name, label, text, addBOM] of [...wide, ...legacy, ['utf-8', 'UTF-8', 'é', true]]) {
    t.match(
      await decoded(iconv.encode(declared(label, text), name, { addBOM })),
      { result: declared('UTF-8', text), problems: { length: 0 } },
      name,
    )
  }
})

t.test('ISO-8859-1 is read as browsers read it, also after junk', async (t) => {
  t.equal(
    (await decoded(latin1(`log\n${declared('ISO-8859-1', '\x80\x81\xe9')}`))).result,
    `log\n${declared('UTF-8', '€\x81é')}`,
  )
})

t.test('what is odd about an encoding is reported', async (t) => {
  const cases = [
    [Buffer.from(declared('UTF-16', 'é')), 'é', 'WRONG_ENCODING'],
    [Buffer.from(`\ufeff${declared('latin1', 'é')}`), 'é', 'WRONG_ENCODING'],
    [Buffer.from(`\ufeff${declared('UTF-8', 'é')}`, 'utf16le'), 'é', 'WRONG_ENCODING'],
    [Buffer.from(declared('ISO-8859-1', 'é')), 'é', 'WRONG_ENCODING'],
    [latin1(declared('Shift_JIS', 'a\xff')), 'a\ufffd', 'UNDECODABLE_BYTES'],
    [latin1(declared('UTF-8', '\xc3\xa9\x93')), 'é“', 'INVALID_UTF8'],
  ]
  for (const [input, text, code] of cases)
    t.match(await decoded(input), { result: declared('UTF-8', text), codes: [code] }, code)
  t.match((await decoded(declared('base64', ''))).error, { code: 'UNKNOWN_ENCODING', hint: /true encoding/ })
  t.match(await read(Buffer.from('\ufeff<r>a\ud800b</r>', 'utf16le')), {
    records: [{ '#text': 'ab' }],
    codes: ['INVALID_CHAR'],
  })
})

t.test('encoding overrides the input, and strings are already text', async (t) => {
  t.equal(
    (await decoded(latin1(declared('UTF-8', '\xe4\xe0')), { encoding: 'windows-1251' })).result,
    declared('UTF-8', 'да'),
  )
  t.equal(await textFrom(declared('latin1', 'é🌱').split(''), decode()), declared('UTF-8', 'é🌱'))
  t.throws(() => decode({ encoding: 'moon' }), /Unknown encoding moon/)
})

t.test('validateChars takes each action, on raw characters and on references', async (t) => {
  const input = '<r a="\x0b">&#11;&#xD83C;&#xDF31;\x7f🌱<![CDATA[&#11;\x0b]]><!--&#11;--> & <</r>'
  const expected = (text) => `<r a="${text}">${text}&#x1F331;\x7f🌱<![CDATA[&#11;${text}]]><!--&#11;--> & <</r>`
  for (const [action, text] of [
    ['remove', ''],
    ['replace', '\ufffd'],
    ['encode', '_x000B_'],
  ]) {
    t.equal(await textFrom(input, validateChars({ action })), expected(text))
  }
  t.match(await errorOf(textFrom(input, validateChars())), {
    code: 'INVALID_CHAR',
    column: 7,
    hint: /action: 'remove'/,
  })
  t.equal(
    await textFrom('<r>]]\0><![CDATA[]]\0>]]><!---\0- --></r>', repair()),
    '<r>]]&gt;<![CDATA[]]]]><![CDATA[>]]><!--- - --></r>',
  )
})

t.test('escape fixes stray markup, and leaves the rest to other stages', async (t) => {
  const input = '<!DOCTYPE r [<!ENTITY copy "c">]><r a=1 b="<&">\x01&copy; &reg; a < b<i></R> R&'
  t.equal(
    await textFrom(input, escape()),
    '<!DOCTYPE r [<!ENTITY copy "c">]><r a=1 b="&lt;&amp;">\x01&copy; ® a &lt; b<i></R> R&amp;',
  )
  t.equal(
    await textFrom('<r><n>a <b>c</b><![CDATA[<]]></n><b/></r>', escape({ textOnly: ['n'] })),
    '<r><n>a &lt;b>c&lt;/b><![CDATA[<]]></n><b/></r>',
  )
})

t.test('a clean chunk is passed on as it is', async (t) => {
  const chunk = Buffer.from('<?xml version="1.0"?>\n<r a="1">é &amp; b</r>\n')
  // It may get a new view, but its bytes are not copied.
  t.equal((await collect([chunk], decompress()))[0].byteOffset, chunk.byteOffset)
  for (const stage of [decode, validateChars, escape, repair])
    t.equal((await collect([chunk], stage()))[0], chunk, stage.name)
})

t.test('a change that nobody asked for or listens for raises one warning', async (t) => {
  const input = latin1('<r>\xe9\xe9 & \x01</r>')
  t.match(await warningsFrom(() => collect(input, decode())), { length: 1, 0: { code: 'INVALID_UTF8' } })
  t.strictSame(
    await warningsFrom(() => collect(input, decode({ onProblem() {} }), validateChars({ action: 'remove' }), escape())),
    [],
  )
})

t.test('every family of encodings gives the same text wherever a chunk ends, with a long chunk after it', async (t) => {
  const samples = {
    gb18030: '中🌱ÿ\ufffd€',
    gbk: '中文',
    'big5-hkscs': '𧉧中Ê̄𠄌',
    shift_jis: '表ｱソ',
    'euc-jp': '亜ｱ丂',
    'euc-kr': '한글',
    'utf-7': 'é水🌱+a',
    'cesu-8': 'é🌱\ufffd水',
    'utf-32le': '🌱\ufffdé',
    'utf-32be': '🌱\ufffdé',
    'utf-16be': '🌱\ufffdé',
    'koi8-r': 'шлюз',
  }
  const inputs = Object.entries(samples).map(([encoding, text]) => [
    encoding,
    text,
    (whole) => iconv.encode(whole, encoding),
  ])
  inputs.push([
    'ISO-2022-JP',
    '亜唖',
    (whole) => latin1(whole.replace(/(?:亜唖)+/g, (run) => `\x1b$B${'0!0"'.repeat(run.length / 2)}\x1b(B`)),
  ])
  for (const [encoding, sample, encode] of inputs) {
    const text = `<r>${sample}${sample}${'0123456789'.repeat(7000)}${sample}</r>`
    const outcomes = new Set()
    for (let at = 1; at < 60; at++) {
      const { result, codes } = await outcomeOf((onProblem) =>
        textFrom(cut(encode(text), [at, 1, 1e6]), decode({ encoding, onProblem })),
      )
      outcomes.add(`${result === text} ${codes}`)
    }
    t.strictSame([...outcomes], ['true '], encoding)
  }
})

t.test('labels, and bytes without a meaning', async (t) => {
  const cases = [
    ['x-sjis', '\x88\x9f', '亜'],
    ['x-cp1251', '\xe0', 'а'],
    ['x-mac-roman', '\x8e', 'é'],
    ['x-mac-cyrillic', '\x80', 'А'],
    ['csISO2022JP', '\x1b$B0!\x1b(B', '亜'],
    ['cesu-8', '\xed\xa0\xbc\xed\xbc\xb1', '🌱'],
  ]
  for (const [label, bytes, text] of cases)
    t.strictSame((await read(latin1(declared(label, bytes)), { strict: true })).records, [{ '#text': text }], label)
  // The colon makes such a declaration malformed, so it needs the repairs.
  t.strictSame((await read(latin1(declared('ISO_8859-2:1987', '\xb1')))).records, [{ '#text': 'ą' }])
  const mixed = await read(latin1(declared('GB18030', '\x84\x31\xa4\x37\xff ')))
  t.strictSame([mixed.records, mixed.codes], [[{ '#text': '\ufffd\ufffd ' }], ['UNDECODABLE_BYTES']])
})

t.test('what is not XML is named', async (t) => {
  const page =
    '<!DOCTYPE html>\n<html><head><title>502 Bad Gateway</title><meta charset=utf-8></head><body><hr></body></html>'
  const others = {
    '[{"a":"<r>1</r>"}]': /JSON/,
    'a;b\n1;2\n': /CSV/,
    '\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0': /binary/,
    [page]: /HTML page titled "502 Bad Gateway"/,
  }
  for (const [input, name] of Object.entries(others)) {
    for (const select of ['r', undefined])
      t.match((await read(latin1(input), { select })).error, { code: 'NOT_XML', reason: name })
  }
})

t.test('a long run of leading comments hides neither XML nor a web page', async (t) => {
  const comments = '<!-- a licence line -->\n'.repeat(100)
  t.equal(
    await textFrom([latin1(`${comments}<r>a & b</r>`)], repair({ onProblem() {} })),
    `${comments}<r>a &amp; b</r>`,
  )
  t.match((await read(latin1(`${comments}<html><hr></html>`), { select: 'r' })).error, { code: 'NOT_XML' })
})
