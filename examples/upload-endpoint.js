// An HTTP endpoint that answers an upload of orders with CSV. Usage: node upload-endpoint.js PORT
import { createServer } from 'node:http'
import { convert, XmlError } from 'xml-sluice'

const server = createServer(async (request, response) => {
  try {
    response.setHeader('content-type', 'text/csv; charset=utf-8')
    // With end: false the response outlives a failure, and so can still tell of it.
    await convert(request, response, {
      select: 'order',
      end: false,
      maxRecordSize: 1_000_000,
      maxProblems: 100,
      onProblem() {},
    })
    response.end()
  } catch (error) {
    // Once rows have gone out, only a broken connection tells the client that they are not all.
    if (response.headersSent) return void response.destroy()
    if (!(error instanceof XmlError)) return void response.writeHead(500).end()
    const { code, reason, line, column } = error
    response.writeHead(400, { 'content-type': 'application/json' }).end(JSON.stringify({ code, reason, line, column }))
  }
})

server.listen(process.argv[2], '127.0.0.1', () =>
  console.log(`Listening at http://127.0.0.1:${server.address().port}/`),
)
