import { ROW_GROUP_SIZE } from '../../formats/parquet/parquet-file.js'
import { loadParquetLibrary } from '../../formats/parquet/parquet-library.js'
import { TableParquet } from '../../formats/parquet/table-parquet.js'
import { WIDTH_LIMITS } from '../../schema/table-parts.js'
import { STORAGE } from '../../schema/types.js'
import type { DestinationOptions, TableDestination } from '../destination.js'
import { openFolder } from './folder-destination.js'

/** Opens a folder for Parquet tables. */
export function openParquetFolder(options: DestinationOptions): Promise<TableDestination> {
  const library = loadParquetLibrary()
  return openFolder(options, 'parquet', () => ({
    widthLimit: WIDTH_LIMITS.none,
    storage: STORAGE.parquet,
    bufferSize: ROW_GROUP_SIZE,
    createWriter: (_table, file) => new TableParquet(file, library),
  }))
}
