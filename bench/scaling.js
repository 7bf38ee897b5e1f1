// Shows that awkward inputs cost time and memory in proportion to their size. npm run bench:scaling [PATTERN]
import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CACHE, here } from './prepare.js'
import { SHAPES } from './shapes.js'

/** Ten times the input may take this many times as long, unless its output grows faster than that. */
const WORST_RATIO = 20
/** A run may add this many times its input to the memory, beyond V8's own growth, its columns, and its longest row. */
const MEMORY_FACTOR = 20
const FIXED_MEMORY = 100e6
const MEMORY_PER_COLUMN = 2500
const MEMORY_PER_ROW_BYTE = 2
const FILE = join(CACHE, 'shape.xml')

/** A row counts only if it is much longer than the whole input. */
function allowedMemory({ input, output, records, columns }) {
  const row = output / records > 2 * input ? output / records : 0
  return FIXED_MEMORY + MEMORY_FACTOR * input + MEMORY_PER_COLUMN * columns + MEMORY_PER_ROW_BYTE * row
}

function convert(name, size) {
  const bytes = Buffer.from(SHAPES[name].make(size))
  writeFileSync(FILE, bytes)
  return { input: bytes.length, ...JSON.parse(execFileSync(process.execPath, [here('programs/shape.js'), name, FILE])) }
}

console.log(
  '| input | ms | ms at 10 × | ratio | MB at 10 × | MB of memory added | |\n| --- | --: | --: | --: | --: | --: | --- |',
)
for (const [name, { size }] of Object.entries(SHAPES).filter(([name]) =>
  new RegExp(process.argv[2] ?? '').test(name),
)) {
  const [small, large] = [convert(name, size), convert(name, 10 * size)]
  const ratio = large.milliseconds / small.milliseconds
  const faults = [
    ratio > Math.max(WORST_RATIO, large.output / small.output) && 'too slow',
    large.added > allowedMemory(large) && 'too much memory',
  ].filter(Boolean)
  const cells = [small.milliseconds, large.milliseconds, ratio, large.input / 1e6, large.added / 1e6].map((value) =>
    value.toFixed(1),
  )
  console.log(`| ${[name, ...cells, faults.join(', ')].join(' | ')} |`)
  if (faults.length > 0) process.exitCode = 1
}
rmSync(FILE, { force: true })
