import { closeSync, constants, copyFileSync, openSync, readSync, statSync, truncateSync } from 'node:fs'
import type { RowGroup } from 'hyparquet'
import { writeFully } from '../../io/files.js'
import { NULL_CELL, type RowBatch } from '../row-batch.js'
import { FormatKernel } from '../format-kernel.js'
import type { TableFile, TableWriter } from '../table-writer.js'
import { LEAST_KERNEL_ROWS, type KernelPage } from './parquet-column.js'
import { ParquetFile } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'
import { boundOf } from './parquet-statistics.js'
import { dataViewOf, plainTypeOf } from './parquet-values.js'

/** The length of the footer, and the magic bytes. */
const TRAILER_SIZE = 8

/** The bytes of a file that end at an offset. */
export function readBefore(path: string, size: number, length: number): Buffer<ArrayBuffer> {
  const tail = Buffer.alloc(length)
  const descriptor = openSync(path, 'r')
  try {
    readSync(descriptor, tail, 0, length, size - length)
    return tail
  } finally {
    closeSync(descriptor)
  }
}

/** The library rounds the bounds of decimals and times as it reads a footer, so they are taken from its Thrift fields. */
function readRowGroups(footer: Buffer<ArrayBuffer>, library: ParquetLibrary): RowGroup[] {
  const groups = library.parquetMetadata(footer.buffer).row_groups
  const { field_4: rawGroups } = library.deserializeTCompactProtocol({ view: dataViewOf(footer), offset: 0 })
  for (const [groupIndex, { columns }] of groups.entries()) {
    for (const [index, { meta_data: chunk }] of columns.entries()) {
      if (chunk?.statistics?.min_value === undefined) continue
      const { field_5: max, field_6: min } = rawGroups[groupIndex].field_1[index].field_3.field_12
      Object.assign(chunk.statistics, { min_value: boundOf(chunk.type, min), max_value: boundOf(chunk.type, max) })
    }
  }
  return groups
}

/** The end of a file, from the start of its metadata on. */
export function readFooter(path: string): Buffer<ArrayBuffer> {
  const { size } = statSync(path)
  return readBefore(path, size, readBefore(path, size, TRAILER_SIZE).readUInt32LE() + TRAILER_SIZE)
}

/** Cuts the footer off a file, so that row groups can be added, and gives those that it listed. */
function reopen(path: string, library: ParquetLibrary): { groups: RowGroup[]; size: number } {
  const footer = readFooter(path)
  const size = statSync(path).size - footer.length
  truncateSync(path, size)
  return { groups: readRowGroups(footer, library), size }
}

/** Writes a table as Parquet. */
export class TableParquet implements TableWriter {
  bufferedBytes = 0
  private readonly parquet: ParquetFile

  constructor(
    private readonly file: TableFile,
    library: ParquetLibrary,
  ) {
    const { path, columns, earlier } = file
    if (earlier) copyFileSync(earlier.path, path, constants.COPYFILE_FICLONE)
    this.parquet = new ParquetFile(columns, library, earlier && reopen(path, library))
  }

  add(batch: RowBatch): void {
    const { stride, rows, arena } = batch
    const { parquet } = this
    const suitsKernel = rows >= LEAST_KERNEL_ROWS && FormatKernel.suits(batch, parquet.columns.length)
    const taken = suitsKernel ? FormatKernel.borrow((instance) => this.addInKernel(batch, instance), arena) : []
    const { bytes, cells } = batch
    parquet.columns.forEach((column, index) => {
      for (
        let at = (taken[index] ?? 0) * stride + 2 * this.file.columns[index].index;
        at < rows * stride;
        at += stride
      ) {
        if (cells[at] === NULL_CELL) column.addLevels(0)
        else column.add(bytes, cells[at], cells[at + 1])
      }
    })
    parquet.rows += rows
    this.bufferedBytes = parquet.size
  }

  flush(): void {
    this.write(this.parquet.takeGroup())
  }

  end(): void {
    this.write(this.parquet.end())
  }

  /** Gives for each column how many rows the kernel has taken. */
  private addInKernel(batch: RowBatch, instance: FormatKernel): number[] {
    const { bytesAt, cellsAt, rowSize } = instance.loadBatch(batch)
    const { rows } = batch
    const byteCount = batch.bytes.length
    const { encodePlain } = instance.exports
    return this.parquet.columns.map((column, index) => {
      const plain = plainTypeOf(column.field)
      if (!plain) return 0
      const firstCell = cellsAt + 2 * Int32Array.BYTES_PER_ELEMENT * this.file.columns[index].index
      const encode = (from: number, { definitions, values, room }: KernelPage): number => {
        const cell = firstCell + from * rowSize
        return encodePlain(bytesAt, cell, rows - from, rowSize, plain.type, plain.scale, definitions, values, room)
      }
      return column.addInKernel(instance, { rows, byteCount, encode })
    })
  }

  private write(parts: Iterable<Uint8Array>): void {
    const descriptor = openSync(this.file.path, 'a')
    try {
      for (const part of parts) writeFully(descriptor, part)
    } finally {
      closeSync(descriptor)
    }
    this.bufferedBytes = 0
  }
}
