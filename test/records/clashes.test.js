import { Readable } from 'node:stream'
import t from 'tap'
import { readRecords } from '#lib/index.js'

t.test('every repeat of a JSON key is kept, numbered in order and reported', async (t) => {
  const numbers = Array.from({ length: 300 }, (_, index) => index + 1)
  const codes = []
  const input = Buffer.from(`[{${numbers.map((number) => `"k":${number}`).join(',')}}]`)
  const records = readRecords(input, { from: 'json', onProblem: ({ code }) => codes.push(code) })
  const [record] = await Readable.from(records).toArray()
  t.strictSame(
    Object.entries(record),
    numbers.map((number) => [number === 1 ? 'k' : `k_${number}`, number]),
  )
  t.strictSame(codes, Array(299).fill('KEY_CLASH'))
})
