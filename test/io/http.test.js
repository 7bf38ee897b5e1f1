import { once } from 'node:events'
import { open } from 'node:fs/promises'
import { createServer, get } from 'node:http'
import t from 'tap'
import { checkXml, XmlReader } from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { converted, latin1, toArray } from '../support/streams.js'

const ANSWERS = {
  '/missing': (response) => response.writeHead(404).end('<Error><r>NoSuchKey</r></Error>'),
  '/moved': (response) => response.writeHead(302, { location: '/missing' }).end('<r>Moved</r>'),
  '/broken': (response) =>
    response
      .writeHead(200, { 'content-length': 99 })
      .write('<d><r>1</r><r', () => setTimeout(() => response.destroy(), 100)),
  '/cyrillic': (response) =>
    response
      .writeHead(200, { 'content-type': 'text/xml; Charset="windows-1251"' })
      .end(latin1('<d><\xe4>\xe0</\xe4></d>')),
}
const server = createServer(({ url }, response) => ANSWERS[url](response)).listen(0, '127.0.0.1')
await once(server, 'listening')
t.teardown(() => server.close().closeAllConnections())
const urlOf = (path) => `http://127.0.0.1:${server.address().port}${path}`
const CLIENTS = {
  fetch: (path) => fetch(urlOf(path)),
  'node:http': async (path) => (await once(get(urlOf(path)), 'response'))[0],
}

for (const [name, request] of Object.entries(CLIENTS)) {
  t.test(name, async (t) => {
    for (const path of ['/missing', '/moved'])
      t.match(await converted(await request(path)), { text: /^$/, error: { code: 'NOT_XML', reason: /status [34]0/ } })
    t.match(await converted(await request('/broken'), { select: 'r' }), {
      text: '#text\n1\n',
      error: { code: 'TRUNCATED', reason: /connection broke/ },
    })
    t.match(await converted(await request('/cyrillic')), { text: 'д\nа\n', problems: { length: 0 } })
    t.match(await checkXml(await request('/cyrillic')), { wellFormed: true })
    t.match(await toArray(new XmlReader(await request('/cyrillic')).elements()), [{ name: 'д' }])
  })
}

t.test('a charset comes after a byte-order mark and the option, and before the declaration', async (t) => {
  const read = (body, charset, options) =>
    converted(new Response(body, { headers: { 'content-type': `text/xml;charset=${charset}` } }), {
      select: 'r',
      header: false,
      ...options,
    })
  const declared = (label) => latin1(`<?xml version="1.0" encoding="${label}"?><r>\xe4</r>`)
  t.match(await read('\ufeff<r>ä</r>', 'windows-1251'), { text: 'ä\n' })
  t.match(await read(declared('latin1'), 'windows-1251', { encoding: 'latin1' }), { text: 'ä\n' })
  t.match(await read(declared('latin1'), 'windows-1251'), { text: 'д\n', codes: ['WRONG_ENCODING'] })
  t.match(await read(declared('windows-1251'), 'nonsense'), { text: 'д\n' })
})

t.test("a file handle's web stream", async (t) => {
  const handle = await open(fixture('orders.xml'))
  t.match(await converted(handle.readableWebStream()), { result: { records: 3 } })
  await handle.close()
})
