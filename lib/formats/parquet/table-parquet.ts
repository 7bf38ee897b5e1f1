import { closeSync, constants, copyFileSync, openSync, readSync, statSync, truncateSync } from 'node:fs'
import type { RowGroup } from 'hyparquet'
import { writeFully } from '../../io/files.js'
import { NULL_CELL, type RowBatch } from '../../records/row-batch.js'
import type { TableFile, TableWriter } from '../table-writer.js'
import { ParquetFile } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'

/** The length of the footer, and the magic bytes. */
const TRAILER_SIZE = 8

function readTail(path: string, size: number, length: number): Buffer<ArrayBuffer> {
  const tail = Buffer.alloc(length)
  const descriptor = openSync(path, 'r')
  try {
    readSync(descriptor, tail, 0, length, size - length)
    return tail
  } finally {
    closeSync(descriptor)
  }
}

/** Cuts the footer off a file, so that row groups can be added, and gives those that it listed. */
function reopen(path: string, library: ParquetLibrary): { groups: RowGroup[]; size: number } {
  const { size } = statSync(path)
  const length = readTail(path, size, TRAILER_SIZE).readUInt32LE() + TRAILER_SIZE
  const groups = library.parquetMetadata(readTail(path, size, length).buffer).row_groups
  truncateSync(path, size - length)
  return { groups, size: size - length }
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

  add({ bytes, cells, stride, rows }: RowBatch): void {
    const { parquet } = this
    parquet.columns.forEach((column, index) => {
      for (let at = 2 * this.file.columns[index].index; at < rows * stride; at += stride) {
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
