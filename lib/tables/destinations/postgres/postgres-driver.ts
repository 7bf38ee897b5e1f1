import { UsageError } from '../../../core/errors.js'
import { getOwn } from '../../../core/objects.js'
import type { ColumnSpec, RowBatch } from '../../../formats/row-batch.js'
import { showPath } from '../../../paths/element-path.js'
import { isNumeric } from '../../../types/value-stats.js'
import { LIBRARY_COLUMNS, type Column } from '../../schema/schema.js'
import type { PartColumn, TablePart } from '../../schema/table-parts.js'
import { DEFAULT_LOCK_TIMEOUT, type DestinationOptions } from '../destination.js'
import { isOwnIndex, isRequired, nameList, quoted } from '../sql/ddl.js'
import { POSTGRES } from '../sql/dialects.js'
import { addColumns, addTable, compareParts } from '../sql/migration.js'
import type { Parameter, SqlDriver, TableChange } from '../sql/sql-driver.js'
import { badTarget, blockedBy } from '../target-errors.js'
import { CopyBuffers } from './copy-buffers.js'
import { PostgresConnection } from './postgres-connection.js'

const LONGEST_NAME = 63
const LONGEST_TIMEOUT = 2 ** 31 - 1
/** The first half of the key of the advisory lock: `xmls` in ASCII. The second is made of the schema's name. */
const LOCK_CLASS = 0x786d6c73

const literal = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&').replaceAll('\0', '')}'`

const MOST_COLUMNS = 1600
const ROWS_PER_FETCH = 2000

function commentOf({ path, role, comment }: Pick<Column, 'path' | 'comment'> & { role?: Column['role'] }): string {
  return literal(
    [path ? showPath(path) : getOwn<{ comment: string }>(LIBRARY_COLUMNS, role ?? '')?.comment, comment]
      .filter(Boolean)
      .join('\n'),
  )
}

/** One schema of a PostgreSQL database. */
export class PostgresDriver implements SqlDriver {
  readonly dialect = POSTGRES
  readonly ignoresCase = false
  readonly files: string[] = []
  readonly name: string
  private readonly rows: CopyBuffers
  /** A table that a change of type has rewritten, which to an older snapshot then seems empty. */
  private rewritten: string | undefined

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

  insert(table: string, columns: readonly ColumnSpec[], batch: RowBatch): void {
    this.rows.add(table, columns, batch)
  }

  drain(): Promise<void> {
    return this.rows.drain()
  }

  async openCursor(name: string, sql: string): Promise<void> {
    await this.run(`DECLARE ${quoted(name)} NO SCROLL CURSOR FOR ${sql}`)
  }

  async fetch<Row>(name: string): Promise<Row[]> {
    const rows = await this.query<Row>(`FETCH ${ROWS_PER_FETCH} FROM ${quoted(name)}`)
    if (rows.length === 0) await this.run(`CLOSE ${quoted(name)}`)
    return rows
  }

  listNames(): Promise<{ name: string; kind: string }[]> {
    const kinds =
      "WHEN relkind IN ('r', 'p', 'f') THEN 'table' WHEN relkind IN ('v', 'm') THEN 'view' WHEN relkind = 'S' THEN 'sequence'"
    return this.query(
      `SELECT relname AS name, CASE ${kinds} WHEN relkind = 'c' THEN 'type' ELSE 'index' END AS kind FROM pg_class ` +
        'WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())',
    )
  }

  /** The table itself stays, and with it its views and grants, until it has used up the numbers for columns. */
  async resetTable(before: TablePart, after: TablePart): Promise<void> {
    const [{ used }] = await this.query<{ used: number }>(
      'SELECT relnatts AS used FROM pg_class WHERE oid = to_regclass(?)',
      quoted(before.name),
    )
    const earlier = new Set(before.columns.map(({ name }) => name))
    if (used + after.columns.filter(({ name }) => !earlier.has(name)).length > MOST_COLUMNS)
      return this.makeAgain(after)
    await this.emptyTable(before.name)
    for (const { name } of await this.indexesOn(before.name))
      if (isOwnIndex(name, before.name) && !name.endsWith(' key')) await this.run(`DROP INDEX ${quoted(name)}`)
    await this.changeColumns(compareParts(before, after))
    await addColumns(this, before, after)
    await this.comment(after, after.columns)
  }

  async emptyTable(name: string): Promise<void> {
    await this.run(`TRUNCATE ${quoted(name)}`)
    this.rows.emptied.add(name)
  }

  async dropTable(name: string): Promise<void> {
    await this.checkUsersObjects(name, undefined, `the table ${name} from being dropped`)
    await this.run(`DROP TABLE ${quoted(name)}`)
  }

  async alterTable(change: TableChange): Promise<void> {
    await this.changeColumns(change)
    if (change.changed.some(({ from, to }) => from.type !== to.type)) this.rewritten = change.before.name
  }

  async rename(table: string, column: string | undefined, name: string): Promise<void> {
    if (column !== undefined) await this.checkTriggers(table, column, `${table}.${column} from being renamed`)
    await this.run(
      `ALTER TABLE ${quoted(table)} RENAME ${column === undefined ? '' : `${quoted(column)} `}TO ${quoted(name)}`,
    )
    if (column === undefined)
      await this.run(`ALTER INDEX IF EXISTS ${quoted(`${table} key`)} RENAME TO ${quoted(`${name} key`)}`)
  }

  async comment({ name, table }: TablePart, columns: readonly PartColumn[]): Promise<void> {
    const onColumns = columns.map((one) => `COMMENT ON COLUMN ${quoted(name)}.${quoted(one.name)} IS ${commentOf(one)}`)
    await this.run([`COMMENT ON TABLE ${quoted(name)} IS ${commentOf(table)}`, ...onColumns].join('; '))
  }

  async analyze(table: string, columns?: readonly string[]): Promise<void> {
    await this.run(`ANALYZE ${quoted(table)} ${columns ? `(${nameList(columns)})` : ''}`)
  }

  async commit(): Promise<void> {
    await this.rows.flush()
    if (this.rewritten !== undefined) await this.giveWayToBackups(this.rewritten)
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
    // While it reads its documents, a run is idle to the server. pg_dump lifts that limit too.
    const limits = [`lock_timeout = ${milliseconds}`, 'idle_in_transaction_session_timeout = 0']
    const settings = [...limits, "TimeZone = 'UTC'", 'extra_float_digits = 3', 'jit = off', "work_mem = '32MB'"]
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
    // The user's triggers may need the rest of the path.
    await this.run(
      "SELECT set_config('search_path', concat_ws(', ', ?::text, nullif(current_setting('search_path'), '')), true)",
      quoted(schema),
    )
  }

  private async changeColumns({ before, after, dropped, changed }: TableChange): Promise<void> {
    for (const { name } of dropped) await this.checkUsersObjects(before.name, name, `${before.name}.${name} from going`)
    const actions = dropped.map(({ name }) => `DROP COLUMN ${quoted(name)}`)
    for (const { from, to } of changed) {
      const column = `ALTER COLUMN ${quoted(to.name)}`
      const isCastable = from.type === 'integer' && isNumeric(to.type)
      const value = to.type === 'text' ? POSTGRES.toCell(from) : isCastable ? quoted(from.name) : 'NULL'
      if (from.type !== to.type) actions.push(`${column} TYPE ${POSTGRES.types[to.type]} USING ${value}`)
      if (to.role === 'parent') actions.push(`${column} ${isRequired(to, after.table) ? 'SET' : 'DROP'} NOT NULL`)
    }
    if (actions.length > 0) await this.run(`ALTER TABLE ${quoted(before.name)} ${actions.join(', ')}`)
  }

  /** Drops a table, and makes it again with its owner and its grants. */
  private async makeAgain(part: TablePart): Promise<void> {
    const role = "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END"
    const option = "CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END"
    const grants = `SELECT format('GRANT %s ON %I TO %s%s', privilege_type, relname, ${role}, ${option}) FROM aclexplode(relacl)`
    const [{ statements }] = await this.query<{ statements: string }>(
      `SELECT array_to_string(array(${grants}) || format('ALTER TABLE %I OWNER TO %s', relname, relowner::regrole), '; ') AS statements ` +
        'FROM pg_class WHERE oid = to_regclass(?)',
      quoted(part.name),
    )
    await this.dropTable(part.name)
    await addTable(this, part)
    await this.run(statements)
    this.rows.emptied.add(part.name)
  }

  /** A backup that began during this run would find a rewritten table empty, unless the run is rolled back. */
  private async giveWayToBackups(table: string): Promise<void> {
    const dumps = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pg_dump'"
    if ((await this.query(dumps)).length === 0) return
    const reason = `is being read by pg_dump, which would find ${table} empty after its change of type`
    throw badTarget(this.name, reason, 'Nothing was changed. Run it again after the backup.', true)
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

  /** PostgreSQL refuses to drop what a view needs, but drops an index, a trigger or a policy without a word. */
  private async checkUsersObjects(table: string, column: string | undefined, change: string): Promise<void> {
    const index = (await this.indexesOn(table, column)).find(({ name }) => !isOwnIndex(name, table))
    if (index) throw blockedBy(this.name, `the index ${index.name}`, change)
    await this.checkTriggers(table, column, change)
    const policies = 'SELECT polname AS name FROM pg_policy WHERE polrelid = to_regclass(?)'
    const [policy] = column === undefined ? await this.query<{ name: string }>(policies, quoted(table)) : []
    if (policy) throw blockedBy(this.name, `the policy ${policy.name}`, change)
  }

  /** The server does not know which columns a function uses, so this looks into its text. */
  private async checkTriggers(table: string, column: string | undefined, change: string): Promise<void> {
    const [trigger] = await this.query<{ name: string }>(
      'SELECT tgname AS name FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid WHERE tgrelid = to_regclass(?) AND NOT tgisinternal AND prosrc ~* ?',
      quoted(table),
      column === undefined ? '' : String.raw`\m(new|old)\."?${column}\M`,
    )
    if (trigger) throw blockedBy(this.name, `the trigger ${trigger.name}`, change)
  }
}
