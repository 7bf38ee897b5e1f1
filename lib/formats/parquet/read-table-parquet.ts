// Reads back what `TableParquet` has written.
import { statSync } from 'node:fs'
import type { SchemaElement } from 'hyparquet'
import type { ColumnSpec } from '../row-batch.js'
import dependencies from '../../text/dependencies.cjs'
import type { TextRow } from '../table-writer.js'
import type { ParquetLibrary } from './parquet-library.js'
import { readBefore, readFooter } from './table-parquet.js'

const ROWS_AT_ONCE = 2000
const MILLISECONDS_PER_DAY = 86_400_000

function decimalText(value: bigint | Uint8Array, scale: number): string {
  const unscaled =
    typeof value === 'bigint'
      ? value
      : BigInt.asIntN(8 * value.length, BigInt(`0x${Buffer.from(value).toString('hex')}`))
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0')
  const point = digits.length - scale
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? `.${digits.slice(point)}` : ''}`
}

function timeText(microseconds: bigint): string {
  const fraction = ((microseconds % 1_000_000n) + 1_000_000n) % 1_000_000n
  const seconds = new Date(Number((microseconds - fraction) / 1000n)).toISOString().split('.')[0]
  return `${seconds}.${String(fraction).padStart(6, '0')}`
}

function textOf(value: unknown, { type }: ColumnSpec, scale = 0): string | null {
  if (value === null || value === undefined) return null
  if (type === 'decimal') return decimalText(value as bigint | Uint8Array, scale)
  if (type === 'date') return new Date((value as number) * MILLISECONDS_PER_DAY).toISOString().split('T')[0]
  if (type.startsWith('timestamp')) return timeText(value as bigint) + (type === 'timestamptz' ? 'Z' : '')
  return type === 'text' ? Buffer.from(value as Uint8Array).toString() : String(value)
}

/** The rows of a table's file, some at a time, with the cells of some columns. One that the file lacks is null. */
export async function* readTableParquet(
  path: string,
  columns: readonly ColumnSpec[],
  library: ParquetLibrary,
): AsyncGenerator<TextRow[]> {
  const metadata = library.parquetMetadata(readFooter(path).buffer)
  const scales = new Map(metadata.schema.slice(1).map(({ name, scale }) => [name, scale]))
  // The library would round decimals and times, so it is shown only the physical types.
  metadata.schema = metadata.schema.map((element): SchemaElement => ({
    ...element,
    converted_type: undefined,
    logical_type: undefined,
  }))
  const { size } = statSync(path)
  const file = { byteLength: size, slice: (start: number, end = size) => readBefore(path, end, end - start).buffer }
  const present = columns.map(({ name }) => name).filter((name) => scales.has(name))
  let rowStart = 0
  for (const group of metadata.row_groups) {
    const count = Number(group.num_rows)
    const pages = new Map(present.map((name) => [name, [] as { start: number; values: ArrayLike<unknown> }[]]))
    await dependencies.parquetReader().parquetRead({
      ...{ file, metadata, columns: present, rowStart, rowEnd: rowStart + count, utf8: false },
      onChunk: ({ columnName, columnData, rowStart: start }) =>
        pages.get(columnName)?.push({ start: start - rowStart, values: columnData }),
    })
    for (let first = 0; first < count; first += ROWS_AT_ONCE) {
      const rows = Array.from({ length: Math.min(ROWS_AT_ONCE, count - first) }, (): TextRow => columns.map(() => null))
      columns.forEach((column, index) => {
        for (const { start, values } of pages.get(column.name) ?? [])
          for (let row = Math.max(start, first); row < Math.min(start + values.length, first + rows.length); row++)
            rows[row - first][index] = textOf(values[row - start], column, scales.get(column.name))
      })
      yield rows
    }
    rowStart += count
  }
}
