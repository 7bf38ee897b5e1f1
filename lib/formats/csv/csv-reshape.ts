// Works on CSV that this package wrote: finds its rows, and fits them to a wider header.
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { Byte } from '../../text/ascii.js'
import type { CsvDialect } from './csv-dialect.js'

/** Finds where rows end, in bytes that may be cut anywhere. */
export class RowEnds {
  private isQuoted = false

  /** A row ends with `terminator`, which for CSV does not count between quotes. */
  constructor(
    private readonly terminator: number,
    private readonly heedsQuotes: boolean,
  ) {}

  /** The index after each row that ends in these bytes. It must be run to its end. */
  *in(bytes: Buffer): Generator<number> {
    let quote = this.heedsQuotes ? bytes.indexOf(Byte.Quote) : -1
    for (let end = -1; ;) {
      end = bytes.indexOf(this.terminator, end + 1)
      for (; quote >= 0 && (end < 0 || quote < end); quote = bytes.indexOf(Byte.Quote, quote + 1))
        this.isQuoted = !this.isQuoted
      if (end < 0) return
      if (!this.isQuoted) yield end + 1
    }
  }
}

/** Rewrites whole rows for the final header. */
export class Reshaper {
  private readonly delimiter: Buffer
  private readonly nullText: Buffer
  private readonly lineEnd: Buffer
  /** Where each column's cell lies in the row that is being rewritten. */
  private readonly starts: Int32Array
  private readonly ends: Int32Array
  private out = Buffer.alloc(0)
  private used = 0

  /** With `reuses`, a chunk lasts only until the next is asked for. */
  constructor(
    private readonly dialect: CsvDialect,
    private readonly width: number,
    private readonly isFinal: boolean,
    private readonly reuses: boolean,
  ) {
    this.starts = new Int32Array(width)
    this.ends = new Int32Array(width)
    this.delimiter = Buffer.from(dialect.delimiter)
    this.nullText = Buffer.from(dialect.nullText)
    this.lineEnd = Buffer.from(dialect.lineEnd)
  }

  /** `layout` gives the final column of each cell of these rows. */
  *reshape(bytes: Buffer, layout: Int32Array): Generator<Buffer> {
    const { width, delimiter, nullText, lineEnd } = this
    if (layout.length === width && (width !== 1 || !this.isFinal) && layout.every((column, index) => column === index))
      return yield bytes
    const { starts, ends } = this
    starts.fill(-1)
    const padding = width * (delimiter.length + nullText.length) + lineEnd.length + 2
    for (let at = 0; at < bytes.length;) {
      const rowStart = at
      for (let cell = 0; cell < layout.length; cell++) {
        if (cell > 0) at += delimiter.length
        starts[layout[cell]] = at
        ends[layout[cell]] = at = this.cellEnd(bytes, at)
      }
      if (this.used + at - rowStart + padding > this.out.length) yield* this.renew(at - rowStart + padding)
      at += lineEnd.length
      const before = this.used
      for (let column = 0; column < width; column++) {
        if (column > 0) this.put(delimiter, 0, delimiter.length)
        if (starts[column] < 0) this.put(nullText, 0, nullText.length)
        else this.put(bytes, starts[column], ends[column])
      }
      const isShort = width === 1 && this.isFinal && this.used - before <= 2
      const lone = isShort ? this.dialect.loneCell(this.out.toString('latin1', before, this.used)) : undefined
      if (lone !== undefined) this.used = before + this.out.write(lone, before)
      this.put(lineEnd, 0, lineEnd.length)
    }
    yield* this.renew(0)
  }

  private *renew(needed: number): Generator<Buffer> {
    if (this.used > 0) yield this.out.subarray(0, this.used)
    const isSpent = this.used > 0 && !this.reuses
    this.used = 0
    if (isSpent || needed > this.out.length)
      this.out = Buffer.allocUnsafe(needed === 0 ? 0 : Math.max(needed, this.reuses ? 8 * CHUNK_SIZE : CHUNK_SIZE))
  }

  private cellEnd(bytes: Buffer, at: number): number {
    const { delimiter } = this
    if (bytes[at] === Byte.Quote) {
      do at = bytes.indexOf(Byte.Quote, at + 1) + 1
      while (at > 0 && bytes[at] === Byte.Quote)
      return at > 0 ? at : bytes.length
    }
    for (; at < bytes.length; at++) {
      const byte = bytes[at]
      if (byte === Byte.Lf || byte === Byte.Cr) break
      if (
        byte === delimiter[0] &&
        (delimiter.length === 1 || delimiter.equals(bytes.subarray(at, at + delimiter.length)))
      )
        break
    }
    return at
  }

  private put(bytes: Buffer, start: number, end: number): void {
    const { out } = this
    // Below this length a loop beats the call into the runtime.
    if (end - start > 64) this.used += bytes.copy(out, this.used, start, end)
    else {
      let { used } = this
      while (start < end) out[used++] = bytes[start++]
      this.used = used
    }
  }
}
