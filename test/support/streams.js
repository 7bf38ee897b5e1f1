import assert from 'node:assert/strict'
import { Readable, Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { convert, readRecords, XmlError } from '#lib/index.js'

/** Bytes from a string with one character for each. */
export const latin1 = (text) => Buffer.from(text, 'latin1')

/** Cuts input into chunks whose sizes cycle through `sizes`. */
export function cut(input, sizes = [Infinity]) {
  const bytes = Buffer.from(input)
  const chunks = []
  for (let at = 0; at < bytes.length;) chunks.push(bytes.subarray(at, (at += sizes[chunks.length % sizes.length])))
  return chunks.length > 0 ? chunks : [bytes]
}

/** A stream that keeps what it is given, in `items`. */
export function sink() {
  const items = []
  const stream = new Writable({ objectMode: true, write: (item, _, done) => done(void items.push(item)) })
  return Object.assign(stream, { items, text: () => Buffer.concat(items).toString() })
}

/** What comes out of some stages. `input` is a text, bytes, or an array of items. */
export async function collect(input, ...stages) {
  const output = sink()
  await pipeline(Readable.from(Array.isArray(input) ? input : cut(input)), ...stages, output)
  return output.items
}

export const textFrom = async (input, ...stages) => Buffer.concat(await collect(input, ...stages)).toString()

export async function toArray(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

/** The error that a promise rejects with. */
export const errorOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a failure')),
    (error) => error,
  )

/** Runs some work that takes `onProblem`, and gives its result or its `XmlError`, with its problems. */
export async function outcomeOf(work) {
  const problems = []
  // A repair that never ends would otherwise hang the test.
  const onProblem = (problem) => assert.ok(problems.push(problem) < 100_000, `Endless problems: ${problem.message}`)
  try {
    return { result: await work(onProblem), problems, codes: problems.map(({ code }) => code) }
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
    return { error, problems, codes: problems.map(({ code }) => code) }
  }
}

/** Reads records, by default `<r>`, and gives those that came along with the problems, rejects and any error. */
export async function read(input, options = {}, sizes = undefined) {
  const records = []
  const rejects = []
  const onReject = options.onError === 'skip' ? (reject) => rejects.push(reject) : undefined
  const outcome = await outcomeOf(async (onProblem) => {
    for await (const record of readRecords(cut(input, sizes), { select: 'r', onProblem, onReject, ...options }))
      records.push(record)
  })
  return { ...outcome, records, rejects }
}

/** The records in some input, which must be readable. */
export async function recordsOf(input, options) {
  const { records, error } = await read(input, options)
  if (error) throw error
  return records
}

/** Converts a source into a string, and gives that with the summary or error and the problems. */
export async function converted(source, options = {}) {
  const output = sink()
  const outcome = await outcomeOf((onProblem) => convert(source, output, { onProblem, ...options }))
  return { ...outcome, text: output.text() }
}

/** The process warnings that some work raises. */
export async function warningsFrom(work) {
  const warnings = []
  const listeners = process.listeners('warning')
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning))
  await work()
  await new Promise(setImmediate)
  process.removeAllListeners('warning')
  for (const listener of listeners) process.on('warning', listener)
  return warnings
}

/** Whether a condition comes true within ten seconds. A fixed wait would be too short on a busy machine. */
export async function eventually(condition) {
  for (let tries = 0; tries < 1000 && !condition(); tries++) await sleep(10)
  return condition()
}
