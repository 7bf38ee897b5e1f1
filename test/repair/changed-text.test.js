// Text that a default reading must not garble.
import iconv from 'iconv-lite'
import t from 'tap'
import { checkXml, decode, parseXml } from '#lib/index.js'
import { latin1, outcomeOf, read, textFrom } from '../support/streams.js'

const documentOf = (texts, label) =>
  `${label ? `<?xml version="1.0" encoding="${label}"?>` : ''}<d>${texts.map((text) => `<r>${text}</r>`).join('')}</d>`

async function textsIn(bytes, options) {
  const outcomes = []
  for (const sizes of [undefined, [1], [7]]) {
    const { records, error } = await read(bytes, options, sizes)
    outcomes.push(error?.code ?? records.map((record) => record['#text']))
  }
  t.strictSame(outcomes.slice(1), [outcomes[0], outcomes[0]], 'the chunks do not matter')
  return outcomes[0]
}

t.test('UTF-8 under a legacy declaration is read as UTF-8', async (t) => {
  const cases = [
    ['ISO-8859-1', 'Zoë'],
    ['ISO-8859-1', 'é'],
    ['ISO-8859-2', 'Łódź'],
    ['windows-1251', 'Иван'],
    ['GBK', '北京'],
    ['Shift_JIS', '日本語'.repeat(9)],
  ]
  for (const [label, text] of cases)
    t.strictSame(await textsIn(Buffer.from(documentOf(['x', text], label))), ['x', text])
  t.strictSame(await textsIn(Buffer.from(documentOf(['Zoë'], 'latin1')), { strict: true }), ['ZoÃ«'])
})

t.test('legacy text that is valid UTF-8 by chance keeps its declaration', async (t) => {
  const cases = [
    ['GBK', ['女', 'x'.repeat(600), '男']],
    ['GBK', ['女']],
    ['windows-1252', ['CAFÉ”']],
    ['GB2312', ['王𠀀€']],
  ]
  for (const [label, texts] of cases) {
    const bytes = iconv.encode(documentOf(texts, label), label.replace(/GB.*/, 'gb18030'))
    t.strictSame(await textsIn(bytes), texts)
  }
})

t.test('stray bytes are read as windows-1252 only if they could be Western text', async (t) => {
  const western = ['Müller', 'informação', 'þýðing', 'jäääär', '„Änderung“', 'äöüß', '………', '½ × ¾', '«à»']
  t.strictSame(await textsIn(iconv.encode(documentOf(western), 'windows-1252')), western)
  t.match(await textsIn(latin1(documentOf(['a\x9d\xb1b', 'a\xf0\x9f\x8cb']))), { length: 2 }, 'the remains of UTF-8')
  const foreign = {
    win1251: 'Москва',
    'koi8-r': 'Дом',
    win1253: 'Αθήνα',
    gbk: '北京市',
    euckr: '서울시',
    sjis: '東京都',
  }
  for (const [encoding, text] of Object.entries(foreign)) {
    const bytes = iconv.encode(documentOf(['x', text]), encoding)
    t.equal(await textsIn(bytes, { onError: 'skip' }), 'WRONG_ENCODING', encoding)
    t.match((await outcomeOf(() => textFrom(bytes, decode()))).error, { code: 'WRONG_ENCODING', hint: /encoding/ })
    t.strictSame(await textsIn(bytes, { encoding }), ['x', text])
    t.strictSame(
      await textsIn(bytes, { encoding: 'utf-8', onError: 'skip' }),
      ['x'],
      'vouching for UTF-8 lets it be skipped',
    )
  }
  const mixed = Buffer.concat([
    Buffer.from(documentOf(['Иван'.repeat(5)], 'windows-1251').slice(0, -4)),
    latin1('<r>\xff</r></d>'),
  ])
  t.equal(await textsIn(mixed), 'WRONG_ENCODING', 'a stray byte under an overruled declaration is not Western')
})

t.test('a forbidden character that separates becomes a space', async (t) => {
  const xml = documentOf(
    [...'\v\f\x1c\x1d\x1e\x1f', '&#11;', '<![CDATA[\f]]>', '\x07'].map((character) => `12${character}50`),
  )
  t.strictSame(await textsIn(xml), [...Array(8).fill('12 50'), '1250'])
  t.strictSame(await textsIn(xml, { invalidChars: 'remove' }), Array(9).fill('1250'))
})

t.test("SQL Server's lines are joined, and others are refused", async (t) => {
  const wrap = (text, width) => text.replace(new RegExp(`.{${width}}(?=.)`, 'g'), '$&\r\n')
  // The first break falls just after a start tag.
  const texts = ['a'.repeat(2033 - '<d><r></r><r>'.length), ...Array(8).fill('0123456789'.repeat(300))]
  const wrapped = wrap(documentOf(texts), 2033)
  t.strictSame(await textsIn(wrapped), texts)
  t.equal(await textFrom(wrapped, decode({ onProblem() {} })), documentOf(texts))
  t.match(await textsIn(wrapped, { wrappedAt: 0 }), { 1: /^\n0123/ })
  t.throws(() => parseXml(wrapped), { code: 'WRAPPED_LINES' })
  const narrow = wrap(documentOf(['0123456789 abc'.repeat(900)]), 1000)
  t.match((await read(narrow)).error, { code: 'WRAPPED_LINES', hint: /--wrapped-at 1000/ })
  t.ok((await checkXml([narrow])).wellFormed)
})
