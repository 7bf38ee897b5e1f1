import type { Cell, CsvDialect } from './csv/csv-dialect.js'
import { lengthOf } from './csv/plain-csv.js'

/** Whole rows of output. For CSV, `width` says how many of the columns they have. */
export interface Block {
  bytes: Buffer
  width: number
}

/** A stretch of output that is waiting: text, rows of cells, or a range of bytes that the kernel wrote, or its copy. */
type Piece = { width: number } & (
  { text: string } | { rows: Cell[][] } | { from: number; to: number } | { bytes: Buffer }
)

/** What a null takes while it waits, which is nearly all the memory of a very wide row. */
const NULL_SIZE = 8

/** The output of a run since it was last taken. */
export class RowBuffer {
  /** About how many bytes are waiting. */
  size = 0
  private pieces: Piece[] = []
  /** How many of the pieces are known to be no range. */
  private copied = 0

  /** `isFinal` is for fixed columns, where no later step will put a row of one cell right. */
  constructor(
    private readonly dialect?: CsvDialect,
    private readonly isFinal = false,
  ) {}

  addText(text: string, width = 0): void {
    const last = this.pieces.at(-1)
    if (last && 'text' in last && last.width === width) last.text += text
    else this.pieces.push({ width, text })
    this.size += text.length
  }

  addCells(cells: Cell[]): void {
    const { dialect } = this
    const lone = cells.length === 1 && this.isFinal ? dialect?.loneCell(cells[0] ?? dialect.nullText) : undefined
    if (lone !== undefined) return this.addText(lone + dialect?.lineEnd, 1)
    const last = this.pieces.at(-1)
    if (last && 'rows' in last && last.width === cells.length) last.rows.push(cells)
    else this.pieces.push({ width: cells.length, rows: [cells] })
    let size = 1 + cells.length
    for (const cell of cells) size += cell === null ? NULL_SIZE : lengthOf(cell)
    this.size += size
  }

  addBytes(bytes: Buffer, width: number): void {
    this.pieces.push({ width, bytes })
    this.size += bytes.length
  }

  addRange(from: number, to: number, width: number): void {
    const last = this.pieces.at(-1)
    if (last && 'to' in last && last.width === width) last.to = to
    else this.pieces.push({ width, from, to })
    this.size += to - from
  }

  /** Copies the ranges out of the kernel's output, which is about to be freed. */
  copyRanges(written: Buffer): void {
    const { pieces } = this
    for (let index = this.copied; index < pieces.length; index++) {
      const piece = pieces[index]
      if ('to' in piece)
        pieces[index] = { width: piece.width, bytes: Buffer.from(written.subarray(piece.from, piece.to)) }
    }
    this.copied = pieces.length
  }

  /** Gives what is waiting. A block may be a view of `written`, the kernel's output. */
  take(written?: Buffer): Block[] {
    const groups: { width: number; parts: Buffer[] }[] = []
    for (const piece of this.pieces) {
      const bytes =
        'to' in piece
          ? (written as Buffer).subarray(piece.from, piece.to)
          : 'text' in piece
            ? Buffer.from(piece.text)
            : 'bytes' in piece
              ? piece.bytes
              : (this.dialect as CsvDialect).encode(piece.rows)
      if (groups.at(-1)?.width === piece.width) groups[groups.length - 1].parts.push(bytes)
      else groups.push({ width: piece.width, parts: [bytes] })
    }
    this.pieces = []
    this.size = this.copied = 0
    return groups.map(({ width, parts }) => ({ width, bytes: parts.length === 1 ? parts[0] : Buffer.concat(parts) }))
  }
}
