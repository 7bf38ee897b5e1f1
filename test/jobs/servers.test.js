import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { convert, decode, escape, readElements } from '#lib/index.js'
import { TurnTaker } from '#lib/core/turns.js'
import { Scanner } from '#lib/parser/index.js'
import { inProject, startNode } from '../support/cli.js'
import { numbered } from '../support/packing.js'
import { cut, sink } from '../support/streams.js'

t.test('end: false leaves a stream open and without our listeners', async (t) => {
  const stream = new PassThrough()
  const written = []
  const web = new WritableStream({ write: (chunk) => void written.push(chunk) })
  for (const destination of [stream, web]) {
    await t.rejects(convert(Buffer.from('not XML'), destination, { end: false }), { name: 'XmlError' })
    for (let count = 0; count < 2; count++) await convert(Buffer.from('<r a="1"/>'), destination, { end: false })
  }
  t.strictSame(
    [stream.destroyed, stream.writableEnded, stream.listenerCount('error'), web.locked],
    [false, false, 0, false],
  )
  t.strictSame([String(stream.read()), written.join('')], ['@a\n1\n@a\n1\n', '@a\n1\n@a\n1\n'])
})

t.test('the upload example answers 400 while a bad body is still arriving', async (t) => {
  const server = startNode([inProject('examples/upload-endpoint.js'), '0'])
  t.teardown(() => server.kill())
  const url = /http\S+/.exec(await once(server.stdout, 'data'))[0]
  const post = async (body) => {
    const response = await fetch(url, { method: 'POST', body })
    return [response.status, await response.text()]
  }
  t.match(await post(`<d><order><order>${'<x></y>'.repeat(1e6)}`), [400, /"code":"\w+"/])
  t.strictSame(await post('<d><order id="1"/></d>'), [200, '@id\n1\n'])
})

t.test('many pipelines at once hold few scanners', async (t) => {
  const live = new Set()
  let most = 0
  const { write, close } = Scanner.prototype
  t.teardown(() => Object.assign(Scanner.prototype, { write, close }))
  Scanner.prototype.write = function (bytes) {
    most = Math.max(most, live.add(this).size)
    write.call(this, bytes)
  }
  Scanner.prototype.close = function () {
    live.delete(this)
    close.call(this)
  }
  const outputs = Array.from({ length: 40 }, sink)
  await Promise.all(
    outputs.map((output) => pipeline(cut(numbered(1, 10_000), [65_536]), decode(), escape(), readElements(), output)),
  )
  t.ok(outputs.every(({ items }) => items.length === 10_000))
  t.ok(most <= 12, `${most} scanners at once`)
})

t.test('each turn of the event loop runs one large task, and a long job lets others in', async (t) => {
  const [long, short] = [new TurnTaker(), new TurnTaker()]
  const order = []
  const again = () => order.push('long') < 40 && long.run(65_536, again)
  long.run(65_536, again)
  const done = short.wait(65_536)
  setImmediate(() => order.push('other'))
  await done
  t.strictSame([order.indexOf('other'), order.length], [1, 17])
})
