import { ROW_GROUP_SIZE } from '../../formats/parquet/parquet-file.js'
import { loadParquetLibrary } from '../../formats/parquet/parquet-library.js'
import { TableParquet } from '../../formats/parquet/table-parquet.js'
import { FolderOutput } from '../../io/folder.js'
import { WIDTH_LIMITS } from '../sql-table.js'
import { FolderTarget, readFolderMapping, type FolderFormat } from './folder-target.js'
import type { TableTarget, TargetOptions } from './table-target.js'

/** Opens a folder for Parquet tables. */
export async function openParquetFolder(options: TargetOptions): Promise<TableTarget> {
  const stored = readFolderMapping(options, 'parquet')
  const library = loadParquetLibrary()
  const format: FolderFormat = {
    name: 'parquet',
    widthLimit: WIDTH_LIMITS.none,
    storage: 'fixedPoint',
    bufferSize: ROW_GROUP_SIZE,
    createWriter: (_table, file) => new TableParquet(file, library),
  }
  return new FolderTarget(new FolderOutput(options.path, options.inputs), format, stored)
}
