// Mutates the fixtures and checks what the scanner and the repairs make of them. npm run fuzz -- [RUNS] [SEED]
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import fc from 'fast-check'
import { checkXml, decode, escape, inspectXml, repair, validateChars } from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { chunkSizes, damage, SHARDS } from '../support/documents.js'
import { collect, converted, cut, outcomeOf } from '../support/streams.js'

const SEEDS = ['everything.xml', 'everything.xml', 'orders.xml', 'broken.xml'].map((name) =>
  readFileSync(fixture(name)),
)
const BATCH = 500
const PIECES = [...SHARDS, ...'%()|,*[', '<r>', '</r>', '</d>', ' xmlns:p=""', '&bold;', '<!ENTITY % p "x">', '%p;']

const piece = fc.constantFrom('', ...PIECES)
/** A short fragment many times over, which finds patterns that backtrack and faults at the edge of a vector. */
const run = fc
  .tuple(piece, piece, fc.integer({ min: 2, max: 70 }))
  .map(([first, second, count]) => (first + second).repeat(count))
const changes = fc.array(
  fc.record({
    place: fc.noBias(fc.nat(9999)),
    removed: fc.constantFrom(0, 0, 1, 1, 3, 20),
    added: fc.oneof({ arbitrary: piece, weight: 5 }, { arbitrary: run, weight: 1 }),
  }),
  { minLength: 1, maxLength: 4 },
)
const trial = fc.record({
  input: fc.tuple(fc.constantFrom(...SEEDS), changes).map((parts) => damage(...parts)),
  sizes: chunkSizes,
})

/**
 * Where libxml2 and the standard part: it checks that namespaces and system identifiers are URIs, wants no space before a
 * DOCTYPE's name, stops at a NUL, reads a subset after the DOCTYPE's end, lets `1.` pass as a version, and misses
 * `]]>` in an entity that an attribute used first. Labels that
 * only one of us knows are left out too.
 */
const DISPUTED =
  /<!ENTITY river "[^"]*\]\]>|<!DOCTYPE(?![ \t\r\n])|<!DOCTYPE[^[>]*>\[|\0|version="1\."|encoding="(?!UTF-8")/
const NOT_FAULTS = /not a valid URI|is not absolute|Invalid URI|validity|warning/

export const hasXmllint = spawnSync('xmllint', ['--version']).status === 0

function xmllintVerdicts(inputs) {
  const folder = mkdtempSync(join(tmpdir(), 'fuzz-'))
  try {
    inputs.forEach((input, index) => writeFileSync(join(folder, `${index}.xml`), input))
    const { stderr } = spawnSync('xmllint', ['--noout', '--nonet', ...inputs.map((_, index) => `${index}.xml`)], {
      cwd: folder,
      encoding: 'latin1',
      maxBuffer: 2 ** 28,
    })
    const faults = [...stderr.matchAll(/^(\d+)\.xml:\d+: (.*error.*)$/gm)].filter(
      ([, , message]) => !NOT_FAULTS.test(message),
    )
    return inputs.map((_, index) => !faults.some(([, file]) => file === String(index)))
  } finally {
    rmSync(folder, { recursive: true })
  }
}

/** Anything but an `XmlError` is thrown on. Returns the strict verdict. */
async function exercise({ input, sizes }) {
  const plain = ({ error, text, result, problems }) => ({
    error: error && { ...error },
    output: text ?? result,
    problems,
  })
  const runs = [
    (chunks) => converted(chunks, { select: 'r|order|product', onError: 'skip' }),
    (chunks) => outcomeOf(async (onProblem) => Buffer.concat(await collect(chunks, repair({ onProblem })))),
    (chunks) =>
      outcomeOf(async () =>
        Buffer.concat(await collect(chunks, decode({ onProblem() {} }), validateChars({ action: 'encode' }), escape())),
      ),
  ]
  const outcomes = []
  for (const run of runs) {
    outcomes.push(plain(await run([input])))
    assert.deepEqual(plain(await run(cut(input, sizes))), outcomes.at(-1), 'chunking matters')
  }
  await outcomeOf(() => inspectXml(input))
  const { wellFormed } = await checkXml(input)
  const { output, problems } = outcomes[1]
  if (output) assert.equal((await checkXml(output)).error?.message, undefined)
  if (output && !wellFormed) assert.notDeepEqual(problems, [], 'a repair went unreported')
  return wellFormed
}

/** Runs so many trials. */
export async function fuzz(runs, seed, onFinding) {
  const note = (input, what) => onFinding({ input: input.toString('latin1'), what })
  for (let done = 0; done < runs; done += BATCH) {
    const trials = fc.sample(trial, { seed: seed * 1e5 + done / BATCH, numRuns: Math.min(BATCH, runs - done) })
    const theirs = hasXmllint ? xmllintVerdicts(trials.map(({ input }) => input)) : []
    for (const [index, one] of trials.entries()) {
      const ours = await exercise(one).catch((error) => void note(one.input, error.stack))
      const disagrees =
        ours !== undefined && ours !== (theirs[index] ?? ours) && !DISPUTED.test(one.input.toString('latin1'))
      if (disagrees)
        note(one.input, `xmllint disagrees with: ${(await checkXml(one.input)).error?.message ?? 'well-formed'}`)
    }
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const runs = Number(process.argv[2] ?? 10_000)
  await fuzz(runs, Number(process.argv[3] ?? 1), (finding) => {
    console.log(JSON.stringify(finding))
    process.exitCode = 1
  })
  console.log(`${runs} trials done`)
}
