import { getOrMake } from '../../../core/objects.js'
import { CHUNK_SIZE } from '../../../core/stage-logic.js'
import { readTableCsv, TableCsv, type CsvTraits } from '../../../formats/csv/table-csv.js'
import type { TableFile, TableWriter, TextRow } from '../../../formats/table-writer.js'
import type { FolderOutput } from '../../../io/folder.js'
import { STORAGE } from '../../../types/types.js'
import { WIDTH_LIMITS, type PartColumn, type TablePart } from '../../schema/table-parts.js'
import type { DestinationOptions, TableDestination } from '../destination.js'
import { EmptyCellList } from './empty-cells.js'
import { openFilePerTable } from './folder-destination.js'
import type { FolderMapping } from './folder-mapping.js'
import { EMPTY_CELLS_FILE, sqlFiles } from './load-scripts.js'
import type { FolderFormat } from './table-files.js'

type StoredTraits = Record<string, { nulls: string[]; empties: string[]; hasEndMarker: boolean }>

const BUFFER_SIZE = 1024 * 1024

/** A folder of CSV files, with the SQL that loads them. */
class CsvFolder implements FolderFormat {
  readonly storage = STORAGE.csv
  readonly bufferSize = BUFFER_SIZE
  readonly flushSize = 2 * CHUNK_SIZE
  readonly widthLimit = WIDTH_LIMITS.postgresScript
  private readonly traits = new Map<string, CsvTraits>()
  private readonly emptyCells: EmptyCellList

  constructor(
    private readonly output: FolderOutput,

    stored: FolderMapping | undefined,
  ) {
    for (const [name, one] of Object.entries((stored?.folder.state ?? {}) as StoredTraits))
      this.traits.set(name, { ...one, nulls: new Set(one.nulls), empties: new Set(one.empties) })
    this.emptyCells = new EmptyCellList(output, stored !== undefined && EMPTY_CELLS_FILE in stored.folder.sizes)
  }

  createWriter(file: TableFile): TableWriter {
    const name = file.table
    if (!file.earlier) this.traits.delete(name)
    const writer = new TableCsv(file, this.traitsOf(name))
    writer.onEmpty = (column, id) => this.emptyCells.add(name, column, id)
    return writer
  }

  readRows(path: string, columns: readonly PartColumn[]): Iterable<TextRow[]> {
    return readTableCsv(
      path,
      columns.map(({ name }) => name),
    )
  }

  finish(tables: readonly TablePart[]): StoredTraits {
    this.emptyCells.finish(tables.map(({ name }) => name))
    const described = tables.map((table) => ({ ...table, traits: this.traitsOf(table.name) }))

    for (const [name, text] of Object.entries(sqlFiles(described, this.emptyCells.exists)))
      this.output.append(name, text)
    return Object.fromEntries(
      described.map(({ name, traits }) => [
        name,
        { ...traits, nulls: [...traits.nulls], empties: [...traits.empties] },
      ]),
    )
  }

  private traitsOf(name: string): CsvTraits {
    return getOrMake(this.traits, name, () => ({ nulls: new Set(), empties: new Set(), hasEndMarker: false }))
  }
}

/** Opens a folder for CSV tables. */
export function openCsvFolder(options: DestinationOptions): Promise<TableDestination> {
  return openFilePerTable(options, 'csv', (output, stored) => new CsvFolder(output, stored))
}
