import t from 'tap'
import { checkXml, decode, escape, readElements, repair, validateChars } from '#lib/index.js'
import { collect, errorOf, latin1, read } from '../support/streams.js'

t.test('a place counts lines of every kind, characters and bytes', async (t) => {
  const { error } = await checkXml(Buffer.from('\ufeff<r>\r\n\r<a>\n🌱é\x1b[2J</a></r>'))
  t.match(error, { code: 'INVALID_CHAR', line: 4, column: 3, offset: 19, excerpt: '🌱é\\x1B[2J</a></r>', caret: 3 })
  t.match(error.message, '(line 4, column 3)')
})

t.test('places are those of the file, whatever was repaired or expanded before them', async (t) => {
  const head = `junk\n<?xml version="1.0"?><!DOCTYPE d [<!ENTITY e "1\n2\n3">]><d>${'<r a=1>&e;\xe9 & \x01</r>\n'.repeat(9000)}`
  const { problems } = await read(latin1(`${head}<r>\xe9&</r></d>`), {}, [50_000])
  t.match(problems.at(-1), {
    code: 'BARE_AMPERSAND',
    line: 9004,
    column: 5,
    offset: head.length + 4,
    record: 9001,
    excerpt: '<r>�&</r>',
  })
})

t.test('lines survive the stages before the one that fails', async (t) => {
  const input = 'junk\n\n<?xml version="1.0"?>\n<d><r>&\x01</b\n></r>\n<r/><r xmlns:p=""/></d>'
  t.equal((await errorOf(collect(input, repair()))).line, 6)
  const sound = await collect(input.replace('xmlns:p', 'a'), repair(), readElements('r'))
  t.strictSame(
    sound.map(({ position }) => position.line),
    [4, 6, 6],
  )
  const stages = [decode(), validateChars({ action: 'remove' }), escape(), readElements('r')]
  t.match(await errorOf(collect('<d>\x01\n<r>&\n</x></d>', ...stages)), { code: 'MISMATCHED_END_TAG', line: 3 })
})

t.test('an unclosed section is placed at its start, however far back that is', async (t) => {
  const { error } = await checkXml(Buffer.from(`<r>\n <!-- here${'\nmore'.repeat(200_000)}`))
  t.match(error, { code: 'UNCLOSED_SECTION', line: 2, column: 2, excerpt: ' <!-- here' })
})

t.test('offsets are right past 4 GB', async (t) => {
  const block = Buffer.alloc(2 ** 24, 'x').fill('\n', 2 ** 24 - 1)
  const { error } = await checkXml([Buffer.from('<r>'), ...Array(257).fill(block), Buffer.from('ab& </r>')])
  t.match(error, { offset: 257 * 2 ** 24 + 5, line: 258, column: 3 })
})
