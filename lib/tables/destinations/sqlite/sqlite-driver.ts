import { isDeepStrictEqual } from 'node:util'
import { getOrMake } from '../../../core/objects.js'
import type { ColumnSpec, RowBatch } from '../../../formats/row-batch.js'
import type { TablePart } from '../../schema/table-parts.js'
import type { DestinationOptions } from '../destination.js'
import { quoted } from '../sql/ddl.js'
import { SQLITE } from '../sql/dialects.js'
import type { Parameter, SqlDriver, TableChange } from '../sql/sql-driver.js'
import { SqliteConnection } from './sqlite-connection.js'
import type { Statement } from './sqlite-library.js'
import { SqliteTables } from './sqlite-tables.js'
import { SqliteWriter } from './sqlite-writer.js'

const ROWS_PER_FETCH = 2000

/** A SQLite file. */
export class SqliteDriver implements SqlDriver {
  readonly dialect = SQLITE
  readonly ignoresCase = true
  readonly files: string[]
  private readonly tables: SqliteTables
  private readonly writers = new Map<string, SqliteWriter>()
  /** The statements with parameters, which are few and come again. */
  private readonly statements = new Map<string, Statement>()

  private readonly cursors = new Map<string, { statement: Statement; rows: Iterator<unknown> }>()

  private constructor(
    private readonly connection: SqliteConnection,
    readonly name: string,
  ) {
    this.files = [name]
    this.tables = new SqliteTables(connection.database, name)
  }

  /** Opens a file, or makes it, and waits for its lock. `checkWanted` throws to end that wait. */
  static async open(
    options: DestinationOptions,
    checkWanted = () => options.signal?.throwIfAborted(),
  ): Promise<SqliteDriver> {
    return new SqliteDriver(await SqliteConnection.open(options, checkWanted), options.target)
  }

  run(sql: string, ...parameters: Parameter[]): Promise<number> {
    return this.perform(() => Number(this.prepare(sql, parameters).run(...parameters).changes))
  }

  query<Row>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    return this.perform(() => this.prepare(sql, parameters).all(...parameters) as Row[])
  }

  insert(table: string, columns: readonly ColumnSpec[], batch: RowBatch): void {
    const { connection, writers } = this
    const known = writers.get(table)?.columns
    if (known !== columns && !isDeepStrictEqual(known, columns))
      writers.set(table, new SqliteWriter(connection.database, table, columns))
    connection.attempt(() => writers.get(table)?.add(batch))
  }

  drain(): void {}

  openCursor(name: string, sql: string): Promise<void> {
    return this.perform(() => {
      // The iterator does not keep its statement from being collected.
      const statement = this.prepare(sql, [])
      this.cursors.set(name, { statement, rows: statement.iterate() })
    })
  }

  fetch<Row>(name: string): Promise<Row[]> {
    return this.perform(() => {
      const rows: Row[] = []
      while (this.cursors.has(name) && rows.length < ROWS_PER_FETCH) {
        const next = this.cursors.get(name)?.rows.next()
        if (next?.done) this.cursors.delete(name)
        else rows.push(next?.value as Row)
      }
      return rows
    })
  }

  listNames(): Promise<{ name: string; kind: string }[]> {
    return this.query(
      "SELECT name, type AS kind FROM sqlite_master WHERE type <> 'trigger' AND name NOT GLOB 'sqlite_*'",
    )
  }

  resetTable(_before: TablePart, after: TablePart): Promise<void> {
    return this.perform(() => this.tables.reset(after))
  }

  dropTable(name: string): Promise<void> {
    return this.perform(() => this.tables.drop(name))
  }

  alterTable(change: TableChange): Promise<void> {
    return this.perform(() => this.tables.alter(change))
  }

  rename(table: string, column: string | undefined, name: string): Promise<void> {
    return this.perform(() => this.tables.rename(table, column, name))
  }

  async emptyTable(name: string): Promise<void> {
    await this.run(`DELETE FROM ${quoted(name)}`)
  }

  commit(): Promise<void> {
    return this.connection.commit()
  }

  close(): void {
    this.connection.close()
  }

  private prepare(sql: string, parameters: readonly Parameter[]): Statement {
    const prepare = (): Statement => this.connection.database.prepare(sql)
    return parameters.length > 0 ? getOrMake(this.statements, sql, prepare) : prepare()
  }

  private perform<Result>(work: () => Result): Promise<Result> {
    return new Promise((resolve) => resolve(this.connection.attempt(work)))
  }
}
