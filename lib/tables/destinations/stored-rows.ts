// Reads a target's rows back, and makes those of a later schema of them.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { getOrMake, getOwn, setOwn } from '../../core/objects.js'
import type { TextRow } from '../../formats/table-writer.js'
import { pathKey, startsWith, type Path } from '../../paths/element-path.js'
import { patternOf } from '../../text/date-patterns.js'
import { truncate } from '../../text/printable.js'
import { CellConverter, Fit } from '../../types/conversion.js'
import { givenBack, mayBecomeText } from '../../types/spellings.js'
import type { ValueOptions, ValueType } from '../../types/types.js'
import { ValueReader } from '../../types/value-reader.js'
import { addForm, FORM_OF, type ValueStats } from '../../types/value-stats.js'
import { statsOfType } from '../schema/column-types.js'
import { needsNewCells, type TableMigration } from '../schema/migration-plan.js'
import { mapColumns, type Column, type Schema, type Table } from '../schema/schema.js'
import { partsOf } from '../schema/table-parts.js'
import type { RowSource } from './destination.js'
import { badTarget } from './target-errors.js'

const ROWS_AT_ONCE = 2000
const IDS_PER_PAGE = 2 ** 16

/** A set of ids that takes about a bit for each. */
class IdSet {
  private readonly pages = new Map<number, Uint8Array>()

  add(id: number): void {
    getOrMake(this.pages, Math.floor(id / IDS_PER_PAGE), () => new Uint8Array(IDS_PER_PAGE / 8))[
      (id % IDS_PER_PAGE) >> 3
    ] |= 1 << (id % 8)
  }

  has(id: number): boolean {
    return (((this.pages.get(Math.floor(id / IDS_PER_PAGE))?.[(id % IDS_PER_PAGE) >> 3] ?? 0) >> (id % 8)) & 1) === 1
  }
}

async function* eachRow(pages: ReturnType<RowSource['readRows']>): AsyncGenerator<TextRow, undefined> {
  for await (const rows of pages) {
    yield* rows
    // Nothing else here lets the event loop turn, and signals wait for that.
    await nextTurn()
  }
}

/** The stored rows of a table. Each has the `_id` and the wanted cells, at the indexes of their columns. */
export async function* storedRows(source: RowSource, table: Table, wanted: Iterable<Column>): AsyncGenerator<TextRow> {
  const indexes = new Set([...wanted].map((column) => table.columns.indexOf(column))).add(0)
  const parts = partsOf(table)
    .map((part) => ({ part, columns: part.columns.filter(({ index }) => indexes.has(index)) }))
    .filter(({ columns }, index) => index === 0 || columns.length > 1)
  const readers = parts.map(({ part, columns }) => eachRow(source.readRows(part, columns)))
  for (;;) {
    const row: TextRow = []
    for (const [index, { columns, part }] of parts.entries()) {
      const { value: cells } = await readers[index].next()
      if (index > 0 && cells?.[0] !== row[0])
        throw badTarget(part.name, `does not have the rows of ${table.name}, which it continues`)
      if (cells) columns.forEach((column, at) => (row[column.index] = cells[at]))
    }
    if (row.length === 0) return
    yield row
  }
}

/** Some items at a time. */
export async function* inPages<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item[]> {
  let page: Item[] = []
  for await (const item of items) {
    if (page.push(item) < ROWS_AT_ONCE) continue
    yield page
    page = []
  }
  if (page.length > 0) yield page
}

/** Makes the rows of a table from those of an earlier one. */
export class RowMigrator {
  private readonly converter: CellConverter
  /** For a cell whose spelling is the usual one, whatever the documents' was. */
  private readonly cellConverter: CellConverter
  private readonly from: Table
  private readonly spellingsIndex: number

  constructor(
    private readonly source: RowSource,
    private readonly before: Schema,
    private readonly migration: TableMigration,
    options: ValueOptions,
  ) {
    this.converter = new CellConverter(source.storage, options)
    this.cellConverter = new CellConverter(source.storage, { timeZone: options.timeZone })
    this.from = migration.from as Table
    this.spellingsIndex = this.from.columns.findIndex(({ role }) => role === 'spellings')
  }

  /** The rows, with the cells of some columns at their indexes. A table for a child that was single has only those with the child. */
  async *rows(columns: readonly Column[] = this.migration.table.columns): AsyncGenerator<TextRow> {
    const { from, migration } = this
    const { table, isMoved, sources } = migration
    const within = isMoved
      ? from.columns.filter(({ role, path }) => role !== 'link' && path && startsWith(path, table.path))
      : []
    const withinIndexes = within.map((column) => from.columns.indexOf(column))
    const holders = isMoved ? await this.findHolders() : undefined
    const wanted = [
      ...columns.flatMap((column) => sources.get(column) ?? []),
      ...within,
      ...from.columns.filter(({ role }) => role === 'spellings'),
    ]
    const steps = table.columns.map((column) => this.stepFor(column, columns.includes(column)))
    const spellingsIndex = table.columns.findIndex(({ role }) => role === 'spellings')
    for await (const row of storedRows(this.source, from, wanted)) {
      const spellings = JSON.parse(row[this.spellingsIndex] ?? '{}') as Record<string, string>
      const hasValue = withinIndexes.some(
        (index) => row[index] !== null || Object.hasOwn(spellings, from.columns[index].name),
      )
      if (holders && !hasValue && !holders.has(Number(row[0]))) continue
      const kept: Record<string, string> = {}
      const next = steps.map((step) => step(row, spellings, kept))
      if (spellingsIndex >= 0) next[spellingsIndex] = Object.keys(kept).length > 0 ? JSON.stringify(kept) : null
      yield next
    }
  }

  /** The rows that have a row within the child. */
  private async findHolders(): Promise<IdSet> {
    const { from, migration } = this
    const ids = new IdSet()
    for (const table of this.before.tables) {
      const isWithin = ({ references, path = table.path }: Column): boolean =>
        references === from.name && startsWith(path, migration.table.path)
      const links = table.columns.filter(isWithin)
      const indexes = links.map((column) => table.columns.indexOf(column))
      for await (const row of links.length > 0 ? storedRows(this.source, table, links) : [])
        for (const index of indexes) if (row[index] !== null) ids.add(Number(row[index]))
    }
    return ids
  }

  /** Gives a column's cell, and adds its spelling to those that are kept. */
  private stepFor(
    column: Column,
    isWanted: boolean,
  ): (row: TextRow, spellings: Record<string, string>, kept: Record<string, string>) => string | null {
    const { storage } = this.source
    const source = this.migration.sources.get(column)
    // A row that moves takes its parent's `_id`, so that the rows within it need not change.
    if (!source) return (row) => (column.role === 'id' || column.role === 'parent' ? row[0] : null)
    const index = this.from.columns.indexOf(source)
    const staysAsItIs = !isWanted || !needsNewCells(source, column, storage)
    return (row, spellings, kept) => {
      const spelling = getOwn(spellings, source.name)
      const stored = row[index] ?? null
      const given = stored === null || source.type === 'text' ? stored : givenBack(source, storage, stored)
      if (staysAsItIs && spelling !== undefined) setOwn(kept, column.name, spelling)
      const written = spelling ?? given
      if (staysAsItIs || written === null || column.type === 'text') return staysAsItIs ? given : written
      const cell = this.convert(column, written, spelling !== undefined || source.type === 'text')
      if (mayBecomeText(column) && (cell === null || givenBack(column, storage, cell) !== written))
        setOwn(kept, column.name, written)
      return cell
    }
  }

  private convert(column: Column, text: string, isAsWritten: boolean): string | null {
    const converter = isAsWritten ? this.converter : this.cellConverter
    const bytes = Buffer.from(text)
    const type = isAsWritten || patternOf(column.declared) === undefined ? column : { ...column, declared: undefined }
    const fit = converter.convert(type, bytes, 0, bytes.length)
    if (fit !== Fit.None) return fit === Fit.Null ? null : converter.cell.text
    const reason = `has the value "${truncate(text)}", which does not fit the type ${column.type}`
    throw badTarget(
      `${this.migration.table.name}.${column.name}`,
      reason,
      'Choose another type, or correct the stored value.',
    )
  }
}

/** A schema with the statistics that earlier releases did not keep, for the columns whose cells would have to change. */
export async function withStatistics(
  schema: Schema,
  plan: readonly TableMigration[],
  source: RowSource,
): Promise<Schema> {
  const found = new Map<string, { type: ValueType; stats: ValueStats }>()
  const reader = new ValueReader()
  for (const { from, sources } of plan) {
    const isUnknown = ([to, column]: [Column, Column]): boolean =>
      column.type !== 'text' && !column.stats && needsNewCells(column, to, source.storage)
    const columns = [...sources].filter(isUnknown).map(([, column]) => column)
    if (!from || columns.length === 0) continue
    const tallies = columns.map((column) => ({
      column,
      index: from.columns.indexOf(column),
      stats: { ...statsOfType(column), forms: 0 },
    }))
    for await (const row of storedRows(source, from, columns)) {
      for (const { column, index, stats } of tallies) {
        const cell = row[index]
        if (cell !== null) addForm(stats, reader.readText(givenBack(column, source.storage, cell)), reader)
      }
    }
    for (const { column, stats } of tallies) {
      if (!column.isCast) stats.forms |= FORM_OF[column.type]
      found.set(pathKey(column.path as Path), { type: column.type, stats })
    }
  }
  const complete = (column: Column): Column => {
    const known = column.role === 'value' ? found.get(pathKey(column.path as Path)) : undefined
    return known?.type === column.type ? { ...column, stats: known.stats } : column
  }
  return found.size === 0 ? schema : mapColumns(schema, complete)
}
