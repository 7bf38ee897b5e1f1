// URLs, against servers on loopback that break, stall, redirect and change their file.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { readRecords, syncTables } from '#lib/index.js'
import { CLI } from '../support/cli.js'
import { querySqlite } from '../support/databases.js'
import { converted, errorOf, toArray } from '../support/streams.js'

for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name]

const documentOf = (value) =>
  Buffer.from(`<d>${Array.from({ length: 5000 }, (_, n) => `<r n="${n}" v="${value}"/>`).join('')}</d>`)
const BODY = documentOf(1)
const { text: CSV } = await converted(BODY, { select: 'r' })

async function serve(t, handle) {
  const requests = []
  const server = createServer((request, response) => handle(request, response, requests.push(request) - 1))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  const origin = `http://127.0.0.1:${server.address().port}`
  return { origin, url: new URL('/feed.xml?token=SECRET', origin), requests }
}

/** Answers with the range that is asked for. `cut` ends the answer after `most` bytes of it. */
function send(
  request,
  response,
  { body = BODY, headers = { etag: '"1"' }, most = Infinity, cut = () => response.destroy() },
) {
  const from = Number(/\d+/.exec(request.headers.range)?.[0] ?? 0)
  const range = from > 0 && { 'content-range': `bytes ${from}-${body.length - 1}/${body.length}` }
  response
    .writeHead(from > 0 ? 206 : 200, { ...headers, ...range, 'content-length': body.length - from })
    .flushHeaders()
  if (from + most >= body.length) response.end(body.subarray(from))
  else response.write(body.subarray(from, from + most), () => setTimeout(cut, 20))
}

const csvAt = (url, options) => converted(url, { select: 'r', ...options })
const MODIFIED = { 'last-modified': 'Wed, 01 May 2024 10:00:00 GMT' }

t.test('a download goes on where it broke', async (t) => {
  const packed = gzipSync(BODY)
  const cases = {
    'many times': () => ({ most: 10_000 }),
    'before the body': (call) => ({ most: call === 0 ? 0 : Infinity }),
    'by its time': () => ({ most: 50_000, headers: MODIFIED }),
    'in a compressed body': () => ({ body: packed, most: 5000, headers: { etag: '"z"', 'content-encoding': 'gzip' } }),
    'after a stall': () => ({ most: 50_000, cut() {} }),
  }
  for (const [name, answer] of Object.entries(cases)) {
    const { url, requests } = await serve(t, (request, response, call) => send(request, response, answer(call)))
    const { text, error } = await csvAt(url, { stallTimeout: 1 })
    t.strictSame([error, text === CSV, requests.length > 1], [undefined, true, true], name)
  }
})

t.test('it never goes on into another version', async (t) => {
  const versions = [
    [{ etag: '"1"' }, { etag: '"2"' }],
    [MODIFIED, { 'last-modified': 'Thu, 02 May 2024 10:00:00 GMT' }],
    [{ etag: 'W/"1"' }, { etag: 'W/"1"' }],
    [{}, {}],
  ]
  for (const headers of versions) {
    const { url } = await serve(t, (request, response, call) =>
      send(request, response, {
        body: documentOf(call + 1),
        headers: headers[call],
        most: call === 0 ? 50_000 : Infinity,
      }),
    )
    const { text, error } = await csvAt(url)
    t.match(error, { code: 'TRUNCATED', retryable: true }, JSON.stringify(headers))
    t.notMatch(text, /,2$/m)
  }
  const { url } = await serve(t, (_, response, call) =>
    send({ headers: {} }, response, { most: call === 0 ? 50_000 : Infinity }),
  )
  t.match(await csvAt(url), { error: { code: 'TRUNCATED' } }, 'a server without ranges')
})

t.test('a status, a silent server and a closed port are errors that say whether to try again', async (t) => {
  const { url, requests } = await serve(t, (_, response) => response.writeHead(404).end('<Error/>'))
  t.match(await csvAt(url), { error: { code: 'NOT_XML', status: 404, retryable: false } })
  t.equal(requests.length, 1)
  const busy = await serve(t, (request, response, call) =>
    call === 0 ? response.writeHead(503).end() : send(request, response, {}),
  )
  t.equal((await csvAt(busy.url)).text, CSV)
  const down = await serve(t, (_, response) => response.writeHead(503, { 'retry-after': '0.01' }).end())
  t.match(await csvAt(down.url), { error: { status: 503, retryable: true } })
  const silent = await serve(t, () => {})
  t.match(await csvAt(silent.url, { stallTimeout: 0.2 }), { error: { message: 'stopped answering', retryable: true } })
  await t.rejects(csvAt(silent.url, { signal: AbortSignal.timeout(100) }), { name: 'TimeoutError' })

  const closed = createServer().listen(0, '127.0.0.1')
  await once(closed, 'listening')
  const { port } = closed.address()
  await once(closed.close(), 'close')
  t.match(await csvAt(new URL(`http://127.0.0.1:${port}/`)), { error: { code: 'UNREADABLE_FILE', retryable: true } })
  await t.rejects(csvAt(new URL('ftp://127.0.0.1/a.xml')), { code: 'BAD_OPTION' })
  await t.rejects(csvAt(url.href), { code: 'ENOENT' }, 'a string is a path')
})

t.test('a redirect is followed, without the password, and the charset counts', async (t) => {
  const headers = { 'content-type': 'text/xml; charset=koi8-r' }
  const other = await serve(t, (request, response) =>
    send(request, response, { body: Buffer.from('<r>\xc4\xc1</r>', 'latin1'), headers }),
  )
  const { url, origin, requests } = await serve(t, (_, response) =>
    response.writeHead(302, { location: other.url.href }).end(),
  )
  Object.assign(url, { username: 'ann', password: 'p@ss' })
  t.strictSame(await toArray(readRecords(url, { select: 'r', sourceColumn: true })), [
    { source: `${origin}/feed.xml`, '#text': 'да' },
  ])
  t.strictSame(
    [requests[0].headers.authorization, other.requests[0].headers.authorization],
    [`Basic ${btoa('ann:p@ss')}`, undefined],
  )
  const loop = await serve(t, (_, response, call) => response.writeHead(302, { location: `/${call}?SECRET` }).end())
  t.match(await csvAt(loop.url), { error: { status: 302 } })
})

t.test('the command line uses a proxy, and shows and stores neither password nor query', async (t) => {
  const folder = t.testdir()
  const proxy = await serve(t, (request, response) =>
    send(request, response, { body: Buffer.from('<d><r>R&D</r></d>') }),
  )
  const { url, requests } = await serve(t, (_, response) => response.writeHead(403).end())
  const address = url.href.replace('//', '//ann:SECRET@')
  const run = (env, ...args) =>
    promisify(execFile)(process.execPath, [CLI, ...args], {
      cwd: folder,
      env: { ...process.env, NODE_OPTIONS: undefined, ...env },
    })
  const viaProxy = { http_proxy: proxy.origin.slice('http://'.length) }
  const { stderr } = await run(viaProxy, 'sync', address, '-o', 'o.db', '--summary', 's.json', '--problems', 'p.jsonl')
  t.strictSame([proxy.requests[0].url, requests.length], [url.href, 0])
  const written = ['o.db', 's.json', 'p.jsonl'].map((name) => readFileSync(join(folder, name), 'latin1'))
  const refused = await errorOf(run({ ...viaProxy, no_proxy: '127.0.0.1' }, 'csv', address))
  const mistyped = await errorOf(run({}, 'csv', `--url=${address}`))
  t.match(refused, { code: 1, stderr: 'status 403' })
  for (const text of [stderr, ...written, refused.stderr, mistyped.stderr]) t.notMatch(text, 'SECRET')
})

t.test('sync passes over a download that it has had', async (t) => {
  const { url } = await serve(t, (request, response) => send(request, response, {}))
  const database = join(t.testdir(), 'o.db')
  await syncTables(url, database)
  t.match(await syncTables(url, database), { alreadyLoaded: 1 })
  t.strictSame(querySqlite(database, 'SELECT path FROM _documents'), [{ path: url.origin + url.pathname }])
})

t.test('an async iterable of files and responses is a sequence of documents', async (t) => {
  let asked = 0
  async function* queue() {
    asked++
    yield new File(['<?xml version="1.0"?><r n="1"/>'], 'row 1')
    asked++
    yield new Blob([gzipSync('<r n="2"/>')])
    yield new Response('<r', { status: 500 })
    yield new Response(Buffer.from('<r n="\xe9"/>', 'latin1'), {
      headers: { 'content-type': 'text/xml; charset=latin1' },
    })
  }
  const records = readRecords(queue(), { select: 'r', sourceColumn: true, onFileError: 'skip', onProblem() {} })
  t.strictSame(
    [(await records.next()).value, asked],
    [{ source: 'row 1', '@n': '1' }, 1],
    'a record waits for no later document',
  )
  t.strictSame(
    (await toArray(records)).map((record) => record['@n']),
    ['2', 'é'],
  )
  t.match(await converted(queue()), { error: { status: 500 } })
})
