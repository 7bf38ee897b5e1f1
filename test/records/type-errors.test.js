import { Readable } from 'node:stream'
import t from 'tap'
import { readRecords } from '#lib/index.js'

t.test("the error that a type function throws is the cause of the record's error", async (t) => {
  const cause = new RangeError('too large')
  const refuse = () => {
    throw cause
  }
  const records = readRecords(Buffer.from('<r><i><n>1</n></i></r>'), { select: 'i', types: { n: refuse } })
  const error = await Readable.from(records)
    .toArray()
    .catch((thrown) => thrown)
  t.match(error, { code: 'BAD_VALUE', line: 1, column: 4 })
  t.equal(error.cause, cause)
})
