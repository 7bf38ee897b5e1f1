// The usual dialect of CSV, written straight to bytes. Through csv-stringify, writing was a fifth of the stages' time.
import { Byte } from '../../text/ascii.js'

/** Up to this length, copying a cell in a loop beats a call into the runtime. */
const SHORT_CELL = 48
const LARGE_CELL = 1024 * 1024
const SCRATCH_SIZE = 512 * 1024

// Cells come in so many of V8's kinds of string that looking up `charCodeAt` and `length` on each took 8% of the stages'
// time. These two forms compile to no lookup.

/** The code unit at an index of a cell. */
export const codeAt = (cell: string, index: number): number => String.prototype.charCodeAt.call(cell, index)

/** The length of a cell. */
export const lengthOf = (cell: string): number => (cell + '').length

let scratch: Buffer | undefined

/** Copies a short cell that needs no quotes and has no character past two bytes, and returns its end; otherwise -1. */
function copyShort(cell: string, length: number, out: Buffer, at: number, delimiter: number): number {
  for (let index = 0; index < length; index++) {
    const code = codeAt(cell, index)
    if (code < Byte.Space || code >= 0x800 || code === Byte.Quote || code === delimiter) return -1
    if (code >= 0x80) out[at++] = 0xc0 | (code >> 6)
    out[at++] = code < 0x80 ? code : 0x80 | (code & 0x3f)
  }
  return at
}

/** Doubles the quotes of a cell that ends at `end`, in place. `replaceAll` is quicker, but takes memory for each. */
function doubleQuotes(cell: string, out: Buffer, end: number): number {
  let count = 0
  for (let index = -1; (index = cell.indexOf('"', index + 1)) >= 0;) count++
  for (let from = end, to = end + count; from < to;)
    if ((out[--to] = out[--from]) === Byte.Quote) out[--to] = Byte.Quote
  return end + count
}

function writeCell(cell: string, out: Buffer, at: number, delimiter: string): number {
  const hasQuotes = cell.includes('"')
  if (!hasQuotes && !cell.includes(delimiter) && !cell.includes('\n') && !cell.includes('\r'))
    return at + out.write(cell, at)
  out[at++] = Byte.Quote
  if (hasQuotes && lengthOf(cell) > LARGE_CELL) at = doubleQuotes(cell, out, at + out.write(cell, at))
  else at += out.write(hasQuotes ? cell.replaceAll('"', '""') : cell, at)
  out[at] = Byte.Quote
  return at + 1
}

function enlarge(out: Buffer, used: number, needed: number): Buffer {
  const larger = Buffer.allocUnsafeSlow(Math.max(used + needed, 2 * out.length))
  out.copy(larger, 0, 0, used)
  return larger
}

/** The most that the rest of a row takes. Making room for it at once saves copying a large row again and again. */
function sizeBound(row: readonly (string | null)[], from: number): number {
  return row.reduce((sum: number, cell, index) => sum + (cell === null || index < from ? 0 : 3 * cell.length + 2), 0)
}

/** Rows with only the cells quoted that need it, or are empty if that is asked, and nothing for null. The delimiter is one ASCII character. */
export function encodePlainCsv(
  rows: readonly (readonly (string | null)[])[],
  { delimiter, lineEnd, quote }: { delimiter: string; lineEnd: string; quote: string },
): Buffer {
  const code = delimiter.charCodeAt(0)
  let out = (scratch ??= Buffer.allocUnsafeSlow(SCRATCH_SIZE))
  let at = 0
  for (const row of rows) {
    // Enough for the delimiters, and for the next cell if that is short.
    const room = row.length + 3 * SHORT_CELL + 8
    if (at + room > out.length) out = enlarge(out, at, room)
    for (let index = 0; index < row.length; index++) {
      if (index > 0) out[at++] = code
      const cell = row[index]
      if (cell === null) continue
      const length = lengthOf(cell)
      if (at + 3 * length + room > out.length) out = enlarge(out, at, sizeBound(row, index) + room)
      if (length === 0 && quote === 'empty') at += out.write('""', at)
      const end = length <= SHORT_CELL ? copyShort(cell, length, out, at, code) : -1
      at = end >= 0 ? end : writeCell(cell, out, at, delimiter)
    }
    if (lineEnd.length > 1) out[at++] = Byte.Cr
    out[at++] = Byte.Lf
  }
  return out === scratch ? Buffer.from(out.subarray(0, at)) : out.subarray(0, at)
}
