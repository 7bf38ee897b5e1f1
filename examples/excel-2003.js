// A sheet of an Excel 2003 XML workbook, as CSV. Usage: node excel-2003.js book.xml SHEET
import { pipeline } from 'node:stream/promises'
import { readRecords, recordToCsv } from 'xml-sluice'

const [file, sheet] = process.argv.slice(2)

const rows = readRecords(file, {
  select: `Worksheet[@Name='${sheet}']/Table/Row`,
  columns: { index: 'Cell/@Index', merged: 'Cell/@MergeAcross', data: 'Cell/Data' },
  arrays: ['Cell'],
  // Most sheets have no merged cells, and some have no gaps.
  onProblem: ({ code, line, message }) => code === 'COLUMN_NOT_FOUND' || console.error(`line ${line}: ${message}`),
})

/** Empty cells are left out. The cell after a gap has its column, counted from 1, in ss:Index. */
function cellsOf({ index, merged, data }) {
  const cells = []
  let column = 0
  for (const [position, value] of (data ?? []).entries()) {
    if (index?.[position]) column = Number(index[position]) - 1
    cells[column] = value
    column += 1 + Number(merged?.[position] ?? 0)
  }
  return Array.from(cells, (value) => value ?? null)
}

async function* records() {
  let header
  for await (const row of rows) {
    const cells = cellsOf(row)
    if (header)
      yield Object.fromEntries(cells.map((value, column) => [header[column] ?? `column ${column + 1}`, value]))
    else header = cells
  }
}

await pipeline(records, recordToCsv(), process.stdout)
