import { UsageError } from '../../../core/errors.js'
import type { ColumnSpec, RowBatch } from '../../../records/row-batch.js'
import { showPath } from '../../../paths/element-path.js'
import type { Column } from '../../schema/schema.js'
import type { PartColumn, TablePart } from '../../schema/table-parts.js'
import { badTarget, blockedBy, DEFAULT_LOCK_TIMEOUT, type DestinationOptions } from '../destination.js'
import { isOwnIndex, isRequired, quoted } from '../sql/ddl.js'
import { POSTGRES, widened } from '../sql/dialects.js'
import { addColumns, compareParts } from '../sql/migration.js'
import type { Parameter, SqlDriver, TableChange } from '../sql/sql-driver.js'
import { CopyBuffers } from './copy-buffers.js'
import { PostgresConnection } from './postgres-connection.js'

const LONGEST_NAME = 63
const LONGEST_TIMEOUT = 2 ** 31 - 1
/** The first half of the key of the advisory lock: `xmls` in ASCII. The second is made of the schema's name. */
const LOCK_CLASS = 0x786d6c73

const literal = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&').replaceAll('\0', '')}'`

const KEY_COMMENTS: Partial<Record<Column['role'], string>> = {
  id: 'The number of the row',
  parent: 'The _id of the row around it',
  position: 'Its place among the children of its parent',
  source: 'The document that it came from',
}

function commentOf({ path, role, comment }: Pick<Column, 'path' | 'comment'> & { role?: Column['role'] }): string {
  return literal([path ? showPath(path) : role && KEY_COMMENTS[role], comment].filter(Boolean).join('\n'))
}

/** One schema of a PostgreSQL database. */
export class PostgresDriver implements SqlDriver {
  readonly dialect = POSTGRES
  readonly ignoresCase = false
  readonly files: string[] = []
  readonly name: string
  private readonly rows: CopyBuffers

  private constructor(private readonly connection: PostgresConnection) {
    this.name = connection.name
    this.rows = new CopyBuffers(connection)
  }

  /** Connects, and waits for the lock of the schema. */
  static async open(options: DestinationOptions): Promise<PostgresDriver> {
    if (Buffer.byteLength(options.dbSchema ?? '') > LONGEST_NAME)
      throw new UsageError(`dbSchema is longer than PostgreSQL's ${LONGEST_NAME} bytes`)
    const driver = new PostgresDriver(await PostgresConnection.open(options))
    try {
      await driver.begin(options)
      return driver
    } catch (error) {
      await driver.close()
      throw error
    }
  }

  async run(sql: string, ...parameters: Parameter[]): Promise<number> {
    await this.rows.flush()
    return (await this.connection.send(sql, parameters)).count
  }

  async query<Row>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    await this.rows.flush()
    return (await this.connection.send(sql, parameters)) as unknown as Row[]
  }

  insert(table: string, columns: readonly ColumnSpec[], batch: RowBatch): Promise<void> {
    return this.rows.add(table, columns, batch)
  }

  listNames(): Promise<{ name: string; kind: string }[]> {
    const kinds =
      "WHEN relkind IN ('r', 'p', 'f') THEN 'table' WHEN relkind IN ('v', 'm') THEN 'view' WHEN relkind = 'S' THEN 'sequence'"
    return this.query(
      `SELECT relname AS name, CASE ${kinds} WHEN relkind = 'c' THEN 'type' ELSE 'index' END AS kind FROM pg_class ` +
        'WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())',
    )
  }

  /** The table itself stays, and with it its views and grants. */
  async resetTable(before: TablePart, after: TablePart): Promise<void> {
    await this.run(`TRUNCATE ${quoted(before.name)}`)
    for (const { name } of await this.indexesOn(before.name))
      if (isOwnIndex(name, before.name) && !name.endsWith(' key')) await this.run(`DROP INDEX ${quoted(name)}`)
    await this.alterTable(compareParts(before, after), () => 'NULL')
    await addColumns(this, before, after)
    await this.comment(after, after.columns)
  }

  async dropTable(name: string): Promise<void> {
    await this.checkIndexes(name, undefined, `the table ${name} from being dropped`)
    await this.run(`DROP TABLE ${quoted(name)}`)
  }

  async alterTable(
    { before, after, dropped, changed }: TableChange,
    convert = (from: Column, to: Column): string => widened(from, to.type, POSTGRES),
  ): Promise<void> {
    for (const { name } of dropped) await this.checkIndexes(before.name, name, `${before.name}.${name} from going`)
    const actions = dropped.map(({ name }) => `DROP COLUMN ${quoted(name)}`)
    for (const { from, to } of changed) {
      const column = `ALTER COLUMN ${quoted(to.name)}`
      if (from.type !== to.type) actions.push(`${column} TYPE ${POSTGRES.types[to.type]} USING ${convert(from, to)}`)
      if (to.role === 'parent') actions.push(`${column} ${isRequired(to, after.table) ? 'SET' : 'DROP'} NOT NULL`)
    }
    if (actions.length > 0) await this.run(`ALTER TABLE ${quoted(before.name)} ${actions.join(', ')}`)
  }

  async comment({ name, table }: TablePart, columns: readonly PartColumn[]): Promise<void> {
    const onColumns = columns.map((one) => `COMMENT ON COLUMN ${quoted(name)}.${quoted(one.name)} IS ${commentOf(one)}`)
    await this.run([`COMMENT ON TABLE ${quoted(name)} IS ${commentOf(table)}`, ...onColumns].join('; '))
  }

  async analyze(table: string): Promise<void> {
    await this.run(`ANALYZE ${quoted(table)}`)
  }

  async commit(): Promise<void> {
    await this.rows.flush()
    const { command } = await this.connection.send('COMMIT')
    // After an error, PostgreSQL answers COMMIT with a rollback and no further error.
    if (command !== 'COMMIT') throw badTarget(this.name, 'has rolled the run back')
  }

  close(): Promise<void> {
    return this.connection.close()
  }

  private async begin({ dbSchema, lockTimeout = DEFAULT_LOCK_TIMEOUT }: DestinationOptions): Promise<void> {
    // To PostgreSQL, 0 means for ever.
    const milliseconds = Math.min(Math.max(Math.round(1000 * lockTimeout), 1), LONGEST_TIMEOUT)
    const settings = [`lock_timeout = ${milliseconds}`, "TimeZone = 'UTC'", 'extra_float_digits = 3', 'jit = off']
    // At a stricter level, a run that has waited for the lock would not see what the one before it wrote.
    await this.run(['BEGIN ISOLATION LEVEL READ COMMITTED', ...settings.map((one) => `SET LOCAL ${one}`)].join('; '))
    const [{ current }] = await this.query<{ current: string | null }>('SELECT current_schema() AS current')
    const schema = dbSchema ?? current
    if (schema === null)
      throw badTarget(this.name, 'has no schema in its search path', 'Name one with --db-schema (dbSchema).')
    await this.run(`SELECT pg_advisory_xact_lock(${LOCK_CLASS}, hashtext(?))`, schema)
    // Even with IF NOT EXISTS, this needs the right to make schemas.
    const exists = (await this.query('SELECT 1 FROM pg_namespace WHERE nspname = ?', schema)).length > 0
    if (!exists) await this.run(`CREATE SCHEMA ${quoted(schema)}`)
    await this.run(`SET LOCAL search_path = ${quoted(schema)}`)
  }

  /** The indexes of a table, or those that use one of its columns. */
  private indexesOn(table: string, column?: string): Promise<{ name: string }[]> {
    const indexes =
      'SELECT relname AS name FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass(?)'
    if (column === undefined) return this.query(indexes, quoted(table))
    const number = 'SELECT attnum FROM pg_attribute WHERE attrelid = indrelid AND attname = ?'
    const dependent = `SELECT objid FROM pg_depend WHERE refobjid = indrelid AND refobjsubid = (${number})`
    return this.query(
      `${indexes} AND ((${number}) = ANY (indkey) OR indexrelid IN (${dependent}))`,
      quoted(table),
      column,
      column,
    )
  }

  /** PostgreSQL refuses to drop what a view needs, but drops an index without a word. */
  private async checkIndexes(table: string, column: string | undefined, change: string): Promise<void> {
    const index = (await this.indexesOn(table, column)).find(({ name }) => !isOwnIndex(name, table))
    if (index) throw blockedBy(this.name, `the index ${index.name}`, change)
  }
}
