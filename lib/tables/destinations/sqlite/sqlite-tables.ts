// Changes SQLite's tables in the ways that `ALTER TABLE` cannot, and keeps what the user has made on them.
import type { TablePart } from '../../schema/table-parts.js'
import { columnDefinition, createTable, isOwnIndex, nameList, quoted } from '../sql/ddl.js'
import { SQLITE } from '../sql/dialects.js'
import type { TableChange } from '../sql/sql-driver.js'
import { badTarget, blockedBy } from '../target-errors.js'
import type { Database } from './sqlite-library.js'

/** An index, a trigger or a view. */
interface SchemaObject {
  type: string
  name: string
  sql: string
}

/** A trigger, with the table that it is on. */
type Trigger = SchemaObject & { host: string }

const OLD_TABLE = '"old table"'

/** Matches a column's definition as `columnDefinition` writes it. A name has no character that is special here. */
const definitionOf = (name: string): RegExp =>
  new RegExp(String.raw`(?<=[(,]\s*)"${name}" \w+(?: NOT NULL)?(?: REFERENCES "[^"]+" \("_id"\))?`)

/** The tables of one database. */
export class SqliteTables {
  constructor(
    private readonly database: Database,
    private readonly name: string,
  ) {}

  reset(after: TablePart): void {
    const { name } = after
    const attached = this.usersObjectsOn(name)
    const triggers = this.workingTriggers()
    // Dropping a table fires no trigger, so a full-text index would keep the old rows.
    if (attached.some(({ type }) => type === 'trigger')) this.database.exec(`DELETE FROM ${quoted(name)}`)
    this.database.exec(`DROP TABLE ${quoted(name)}; ${createTable(after, SQLITE)}`)
    this.restore(attached, triggers, `${name} from getting its new columns`)
  }

  /** SQLite gives views, triggers and foreign keys the new name too. */
  rename(table: string, column: string | undefined, name: string): void {
    const renamed = `ALTER TABLE ${quoted(table)} RENAME ${column === undefined ? '' : `${quoted(column)} `}TO ${quoted(name)}`
    this.database.exec(`PRAGMA legacy_alter_table = OFF; ${renamed}; PRAGMA legacy_alter_table = ON`)
  }

  drop(table: string): void {
    const [attached] = this.usersObjectsOn(table)
    if (attached) throw this.blocked(attached, `the table ${table} from being dropped`)
    this.database.exec(`DROP TABLE ${quoted(table)}`)
  }

  /** Copies a table into one with other columns. Its definition is edited, so columns that the user has added stay. */
  alter({ before, after, changed, dropped }: TableChange): void {
    const { database } = this
    const { name } = before
    const change =
      dropped.length > 0 ? `${name}.${dropped[0].name} from moving to a table of its own` : `${name} from changing`
    const attached = this.objectsOn(name)
    const views = this.workingViews()
    const triggers = this.workingTriggers()
    let [{ sql }] = this.select<SchemaObject>("SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?", name)
    for (const { to } of changed) sql = this.edit(sql, definitionOf(to.name), columnDefinition(after, to, SQLITE), name)
    for (const column of dropped)
      sql = this.edit(sql, new RegExp(String.raw`,\s*${definitionOf(column.name).source}`), '', name)
    database.exec(`ALTER TABLE ${quoted(name)} RENAME TO ${OLD_TABLE}; ${sql}`)
    const columns = this.select<{ name: string }>('SELECT name FROM pragma_table_info(?)', name).map((one) => one.name)
    database.exec(
      `INSERT INTO ${quoted(name)} (${nameList(columns)}) SELECT ${nameList(columns)} FROM ${OLD_TABLE}; DROP TABLE ${OLD_TABLE}`,
    )
    this.restore(attached, triggers, change)
    const broken = views.find((view) => !this.compiles(`SELECT * FROM ${quoted(view.name)}`))
    if (broken) throw this.blocked(broken, change)
  }

  private edit(sql: string, definition: RegExp, replacement: string, table: string): string {
    if (!definition.test(sql))
      throw badTarget(this.name, `has the table ${table} with other columns than xml-sluice gave it`)
    return sql.replace(definition, () => replacement)
  }

  private select<Row>(sql: string, ...values: string[]): Row[] {
    return this.database.prepare(sql).all(...values) as Row[]
  }

  private objectsOn(table: string): SchemaObject[] {
    const kinds = "type IN ('index', 'trigger') AND sql IS NOT NULL"
    return this.select(
      `SELECT type, name, sql FROM sqlite_master WHERE ${kinds} AND tbl_name = ? COLLATE NOCASE`,
      table,
    )
  }

  private usersObjectsOn(table: string): SchemaObject[] {
    return this.objectsOn(table).filter(({ name }) => !isOwnIndex(name, table))
  }

  private workingViews(): SchemaObject[] {
    const views = this.select<SchemaObject>("SELECT type, name, sql FROM sqlite_master WHERE type = 'view'")
    return views.filter(({ name }) => this.compiles(`SELECT * FROM ${quoted(name)}`))
  }

  private workingTriggers(): Trigger[] {
    const triggers = this.select<Trigger>(
      "SELECT type, name, sql, tbl_name AS host FROM sqlite_master WHERE type = 'trigger'",
    )
    return triggers.filter((trigger) => this.canFire(trigger))
  }

  /** SQLite looks into a trigger only when it compiles a statement that would fire it. */
  private canFire({ host }: Trigger): boolean {
    const columns = this.select<{ name: string }>('SELECT name FROM pragma_table_info(?)', host)
    const settings = columns.map(({ name }) => `${quoted(name)} = NULL`).join()
    const table = quoted(host)
    return [`INSERT INTO ${table} DEFAULT VALUES`, `UPDATE ${table} SET ${settings}`, `DELETE FROM ${table}`].every(
      (sql) => this.compiles(sql),
    )
  }

  private compiles(sql: string): boolean {
    try {
      return this.database.prepare(sql) !== undefined
    } catch {
      return false
    }
  }

  private restore(objects: readonly SchemaObject[], triggers: readonly Trigger[], change: string): void {
    for (const object of objects) {
      if (!this.compiles(object.sql)) throw this.blocked(object, change)
      this.database.exec(object.sql)
    }
    const broken = triggers.find((trigger) => !this.canFire(trigger))
    if (broken) throw this.blocked(broken, change)
  }

  private blocked({ type, name }: SchemaObject, change: string): Error {
    return blockedBy(this.name, `the ${type} ${name}`, change)
  }
}
