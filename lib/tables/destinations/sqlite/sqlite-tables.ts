// Changes SQLite's tables in the ways that `ALTER TABLE` cannot, and keeps what the user has made on them.
import type { TablePart } from '../../schema/table-parts.js'
import { badTarget, blockedBy } from '../destination.js'
import { columnDefinition, createTable, isOwnIndex, nameList, quoted } from '../sql/ddl.js'
import { SQLITE, widened } from '../sql/dialects.js'
import type { TableChange } from '../sql/sql-driver.js'
import type { Database } from './sqlite-library.js'

/** An index, a trigger or a view. */
interface SchemaObject {
  type: string
  name: string
  sql: string
}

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
    const attached = this.usersObjectsOn(after.name)
    this.database.exec(`DROP TABLE ${quoted(after.name)}; ${createTable(after, SQLITE)}`)
    this.restore(attached, `${after.name} from getting its new columns`)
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
    const [attached, views] = [this.objectsOn(name), this.workingViews()]
    let [{ sql }] = this.select<SchemaObject>("SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?", name)
    for (const { to } of changed) sql = this.edit(sql, definitionOf(to.name), columnDefinition(after, to, SQLITE), name)
    for (const column of dropped)
      sql = this.edit(sql, new RegExp(String.raw`,\s*${definitionOf(column.name).source}`), '', name)
    database.exec(`ALTER TABLE ${quoted(name)} RENAME TO ${OLD_TABLE}; ${sql}`)
    const columns = this.select<{ name: string }>('SELECT name FROM pragma_table_info(?)', name).map((one) => one.name)
    const values = new Map(changed.map(({ from, to }) => [to.name, widened(from, to.type, SQLITE)]))
    const selected = columns.map((column) => values.get(column) ?? quoted(column)).join(', ')
    database.exec(
      `INSERT INTO ${quoted(name)} (${nameList(columns)}) SELECT ${selected} FROM ${OLD_TABLE}; DROP TABLE ${OLD_TABLE}`,
    )
    this.restore(attached, change)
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

  private compiles(sql: string): boolean {
    try {
      return this.database.prepare(sql) !== undefined
    } catch {
      return false
    }
  }

  private restore(objects: readonly SchemaObject[], change: string): void {
    for (const object of objects) {
      if (!this.compiles(object.sql)) throw this.blocked(object, change)
      this.database.exec(object.sql)
    }
  }

  private blocked({ type, name }: SchemaObject, change: string): Error {
    return blockedBy(this.name, `the ${type} ${name}`, change)
  }
}
