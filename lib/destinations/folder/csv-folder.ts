import { HINTS } from '../../core/codes.js'
import { problemAt, type Problem } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { TableCsv, type CsvTraits } from '../../formats/csv/table-csv.js'
import type { TableFile, TableWriter } from '../../formats/table-writer.js'
import type { FolderOutput } from '../../io/folder.js'
import type { Preset } from '../../schema/schema.js'
import { WIDTH_LIMITS, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import { STORAGE } from '../../schema/types.js'
import { withCommas } from '../../text/printable.js'
import type { DestinationOptions, TableDestination } from '../destination.js'
import { EmptyCellList } from './empty-cells.js'
import { openFilePerTable } from './folder-destination.js'
import type { FolderMapping } from './folder-mapping.js'
import { EMPTY_CELLS_FILE, sqlFiles, type CsvTable } from './load-scripts.js'
import type { FolderFormat } from './table-files.js'

type StoredTraits = Record<string, { nulls: string[]; empties: string[]; hasEndMarker: boolean }>

const BUFFER_SIZE = 1024 * 1024
const POSTGRES_ROW_BYTES = 8100

/** A folder of CSV files, with the SQL that loads them. */
class CsvFolder implements FolderFormat {
  readonly isCsv = true
  readonly storage = STORAGE.sqlite
  readonly bufferSize = BUFFER_SIZE
  readonly flushSize = 2 * CHUNK_SIZE
  readonly widthLimit: WidthLimit
  private readonly traits = new Map<string, CsvTraits>()
  private readonly emptyCells: EmptyCellList

  constructor(
    private readonly output: FolderOutput,
    private readonly isDocument: boolean,
    stored: FolderMapping | undefined,
    private readonly report?: (problem: Problem) => void,
  ) {
    this.widthLimit = isDocument ? WIDTH_LIMITS.postgresScript : WIDTH_LIMITS.none
    for (const [name, one] of Object.entries((stored?.folder.state ?? {}) as StoredTraits))
      this.traits.set(name, { ...one, nulls: new Set(one.nulls), empties: new Set(one.empties) })
    this.emptyCells = new EmptyCellList(output, stored !== undefined && EMPTY_CELLS_FILE in stored.folder.sizes)
  }

  createWriter({ name }: TablePart, file: TableFile): TableWriter {
    const writer = new TableCsv(file, this.traitsOf(name))
    if (this.isDocument) writer.onEmpty = (column, id) => this.emptyCells.add(name, column, id)
    return writer
  }

  finish(tables: readonly TablePart[]): StoredTraits {
    this.emptyCells.finish(tables.map(({ name }) => name))
    const described = tables.map((table) => ({ ...table, traits: this.traitsOf(table.name) }))
    if (!this.isDocument) for (const table of described) this.checkWidth(table)
    for (const [name, text] of Object.entries(sqlFiles(described, this.emptyCells.exists)))
      this.output.append(name, text)
    return Object.fromEntries(
      [...this.traits].map(([name, one]) => [name, { ...one, nulls: [...one.nulls], empties: [...one.empties] }]),
    )
  }

  /** The tables of `writeTables` are never cut, so one may be more than a database takes. */
  private checkWidth({ name, columns, traits }: CsvTable): void {
    const { sqlite, postgresScript: postgres } = WIDTH_LIMITS
    if (columns.length <= postgres.columns && (traits.largestRow ?? 0) <= POSTGRES_ROW_BYTES) return
    const databases = columns.length > sqlite.columns ? 'SQLite and PostgreSQL' : 'PostgreSQL'
    const message = `The table ${name}, with ${withCommas(columns.length)} columns, is too wide for ${databases}, so its script will fail`
    this.report?.(problemAt('TABLE_TOO_WIDE', `${message}. ${HINTS.TABLE_TOO_WIDE}`))
  }

  private traitsOf(name: string): CsvTraits {
    return getOrMake(this.traits, name, () => ({ nulls: new Set(), empties: new Set(), hasEndMarker: false }))
  }
}

/** Opens a folder for CSV tables. */
export function openCsvFolder(
  options: DestinationOptions,
  preset: Preset = 'document',
  report?: (problem: Problem) => void,
): Promise<TableDestination> {
  return openFilePerTable(
    options,
    'csv',
    (output, stored) => new CsvFolder(output, preset === 'document', stored, report),
  )
}
