// Serves 200 uploads at once on loopback, and prints its peak memory and its event loop's longest stall.
// Usage: uploads.js echo|stages|convert FILE
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer, request as post } from 'node:http'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'
import {
  convert,
  decode,
  dedupeChildren,
  elementToRecord,
  escape,
  readElements,
  recordToCsv,
  validateChars,
} from 'xml-sluice'

const UPLOADS = 200
const HANDLERS = {
  echo: (request, response) => pipeline(request, response),
  convert: (request, response) => convert(request, response, { select: 'order' }),
  stages: (request, response) =>
    pipeline(
      request,
      decode(),
      validateChars({ action: 'remove' }),
      escape(),
      readElements('order'),
      dedupeChildren(),
      elementToRecord(),
      recordToCsv(),
      response,
    ),
}

async function upload(body, port) {
  const [response] = await once(post({ host: '127.0.0.1', port, method: 'POST' }).end(body), 'response')
  if ((await text(response)).length < body.length / 10) throw new Error('An answer is too short')
}

const [role, file, port] = process.argv.slice(2)
if (role === 'client') {
  const body = readFileSync(file)
  await Promise.all(Array.from({ length: UPLOADS }, () => upload(body, port)))
} else {
  const server = createServer(HANDLERS[role]).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const delay = monitorEventLoopDelay({ resolution: 1 })
  delay.enable()
  const [status] = await once(fork(fileURLToPath(import.meta.url), ['client', file, server.address().port]), 'exit')
  console.log(JSON.stringify({ stall: delay.max / 1e6, megabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 }))
  process.exit(status)
}
