import { ROW_GROUP_SIZE } from '../../../formats/parquet/parquet-file.js'
import { loadParquetLibrary } from '../../../formats/parquet/parquet-library.js'
import { readTableParquet } from '../../../formats/parquet/read-table-parquet.js'
import { TableParquet } from '../../../formats/parquet/table-parquet.js'
import { WIDTH_LIMITS } from '../../schema/table-parts.js'
import { STORAGE } from '../../../types/types.js'
import type { DestinationOptions, TableDestination } from '../destination.js'
import { openFilePerTable } from './folder-destination.js'
import type { FolderFormat } from './table-files.js'

/** Tables as Parquet files. */
export function parquetFormat(): FolderFormat {
  const library = loadParquetLibrary()
  return {
    widthLimit: WIDTH_LIMITS.none,
    storage: STORAGE.parquet,
    // What has been written stays in memory until it is collected, which took several times this much.
    bufferSize: ROW_GROUP_SIZE / 2,
    createWriter: (file) => new TableParquet(file, library),
    readRows: (path, columns) => readTableParquet(path, columns, library),
  }
}

/** Opens a folder with a Parquet file for each table. */
export function openParquetFolder(options: DestinationOptions): Promise<TableDestination> {
  return openFilePerTable(options, 'parquet', parquetFormat)
}
