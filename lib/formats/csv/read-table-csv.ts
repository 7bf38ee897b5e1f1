// Reads back what `TableCsv` has written.
import { ByteBuilder } from '../../core/byte-builder.js'
import { readChunksSync } from '../../io/files.js'
import { Byte } from '../../text/ascii.js'
import type { TextRow } from '../table-writer.js'
import { RowEnds } from './csv-reshape.js'

function cellsOf(line: string): TextRow {
  const cells: TextRow = []
  for (let start = 0; start <= line.length;) {
    const isQuoted = line[start] === '"'
    let end = start
    // A quote that is doubled ends the quoted part and starts it again.
    while (line[end] === '"') end = line.indexOf('"', end + 1) + 1 || line.length
    if (!isQuoted) end = line.includes(',', start) ? line.indexOf(',', start) : line.length
    cells.push(isQuoted ? line.slice(start + 1, end - 1).replaceAll('""', '"') : line.slice(start, end) || null)
    start = end + 1
  }
  return cells
}

/** The rows of a table's file, some at a time, with the cells of the named columns. One that the file lacks is null. */
export function* readTableCsv(path: string, names: readonly string[]): Generator<TextRow[]> {
  const rowEnds = new RowEnds(Byte.Lf, true)
  const line = new ByteBuilder()
  let indexes: number[] | undefined
  for (const chunk of readChunksSync(path)) {
    const rows: TextRow[] = []
    let start = 0
    for (const end of rowEnds.in(chunk)) {
      line.addRange(chunk, start, end - 1)
      const cells = cellsOf(line.view.toString())
      if (indexes) rows.push(indexes.map((index) => cells[index] ?? null))
      indexes ??= names.map((name) => cells.indexOf(name))
      line.clear()
      start = end
    }
    line.addRange(chunk, start, chunk.length)
    yield rows
  }
}
