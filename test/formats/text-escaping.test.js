import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { escapeText, unescapeText } from '#lib/index.js'
import { chunkSizes, holds, value } from '../support/documents.js'
import { collect, cut, errorOf, recordsOf, textFrom } from '../support/streams.js'

for (const as of ['text', 'attribute', 'cdata']) {
  t.test(`${as} is read back by the scanner and by unescapeText, under any chunking`, (t) =>
    holds(t, 200, value, chunkSizes, async (text, sizes) => {
      const escaped = await textFrom(cut(text, sizes), escapeText({ as }))
      assert.equal(escaped, await textFrom(text, escapeText({ as })))
      assert.equal(await textFrom(cut(escaped, sizes), unescapeText({ as })), text)
      const [record] = await recordsOf(as === 'attribute' ? `<r a="${escaped}"/>` : `<r>${escaped}</r>`, {
        strict: true,
      })
      assert.deepEqual(Object.values(record), [text])
    }),
  )
}

t.test('base64 round-trips any bytes', (t) =>
  holds(t, 200, fc.uint8Array(), chunkSizes, async (bytes, sizes) => {
    const escaped = await textFrom(cut(bytes, sizes), escapeText({ as: 'base64' }))
    assert.equal(escaped, Buffer.from(bytes).toString('base64'))
    assert.deepEqual(
      Buffer.concat(await collect(cut(escaped.replace(/.{7}/g, '$&\r\n'), sizes), unescapeText({ as: 'base64' }))),
      Buffer.from(bytes),
    )
  }),
)

t.test('what a form cannot hold is an error with its place', async (t) => {
  t.match(await errorOf(textFrom(cut('ab\né\0', [2]), escapeText())), {
    code: 'INVALID_CHAR',
    line: 2,
    column: 2,
    offset: 5,
    hint: /base64/,
  })
  for (const text of ['YQ*=', 'YQ==YQ==', 'YWJjZ'])
    t.match(await errorOf(textFrom(text, unescapeText({ as: 'base64' }))), { code: 'BAD_VALUE' })
  t.match(await errorOf(textFrom('<![CDATA[a', unescapeText({ as: 'cdata' }))), { code: 'TRUNCATED' })
})
