// The SQL for one table with a primary key. Its new rows and its deletions wait in temporary tables until all are known.
import { XmlError } from '../../../core/errors.js'
import { batchOf, type ColumnSpec } from '../../../records/row-batch.js'
import { partsOf, type TablePart } from '../../schema/table-parts.js'
import type { KeyedTable } from '../../walker/keyed-tables.js'
import { badTarget } from '../destination.js'
import { nameList, quoted, uniqueIndexName } from './ddl.js'
import type { SqlDriver } from './sql-driver.js'

/** A table with a primary key, during a run. */
export class StagedTable {
  readonly part: TablePart
  readonly staged: string
  /** The deletions that are not yet written: the last `_id` before each, and its key. */
  readonly waitingDeletions: string[][] = []
  private readonly deletions: string
  private readonly deletionColumns: ColumnSpec[]
  private readonly key: string

  constructor(
    private readonly driver: SqlDriver,
    readonly keyed: KeyedTable,
    number: number,
  ) {
    ;[this.part] = partsOf(keyed.table)
    this.staged = `staged rows ${number}`
    this.deletions = `staged deletions ${number}`
    this.deletionColumns = [this.part.columns[0], ...keyed.keys].map(({ name, type }, index) => ({ name, type, index }))
    this.key = nameList(keyed.keys.map(({ name }) => name))
  }

  get name(): string {
    return this.part.name
  }

  /** A query for the stored rows whose keys are not among the new ones. */
  get lackingRows(): string {
    const all = `SELECT "_id" FROM ${quoted(this.name)}`
    return `${all} EXCEPT ${all} WHERE (${this.key}) IN (SELECT ${this.key} FROM ${quoted(this.staged)})`
  }

  /** A query for the new rows that came after a newer version, with no deletion between the two. */
  get outdatedRows(): string {
    const lives = `SELECT *, sum("_place" % 2) OVER (PARTITION BY ${this.key} ORDER BY "_place") AS "_life" FROM (${this.history}) AS "history"`
    const newest = `max("_version") OVER (PARTITION BY ${this.key}, "_life" ORDER BY "_place")`
    return `SELECT "_id" FROM (SELECT "_id", "_version", ${newest} AS "_newest" FROM (${lives}) AS "lives") AS "rows" WHERE "_newest" > "_version"`
  }

  /** A query for the rows after which their key comes again, in a row or else in a deletion. */
  rowsFollowedBy(what: 'row' | 'deletion'): string {
    const next = `SELECT "_id", lead("_place") OVER (PARTITION BY ${this.key} ORDER BY "_place") AS "_next" FROM (${this.history}) AS "history"`
    return `SELECT "_id" FROM (${next}) AS "rows" WHERE "_id" IS NOT NULL AND "_next" % 2 = ${what === 'row' ? 0 : 1}`
  }

  async create(): Promise<void> {
    const { driver } = this
    const definitions = (columns: readonly ColumnSpec[]): string =>
      columns.map(({ name, type }) => `${quoted(name)} ${driver.dialect.types[type]}`).join(', ')
    await driver.run(`CREATE TEMP TABLE ${quoted(this.staged)} (${definitions(this.part.columns)})`)
    await driver.run(`CREATE TEMP TABLE ${quoted(this.deletions)} (${definitions(this.deletionColumns)})`)
  }

  async writeDeletions(): Promise<void> {
    const rows = this.waitingDeletions.splice(0)
    if (rows.length > 0) await this.driver.insert(this.deletions, this.deletionColumns, batchOf(rows))
  }

  /** Call it once all rows are staged. A value that stands for null, or that does not fit its column, has left a key null. */
  async checkStaged(): Promise<void> {
    const { driver, name, keyed } = this
    for (const table of [this.staged, this.deletions]) await driver.analyze?.(table)
    if (await this.hasRows(this.staged, this.lacksKey))
      throw new XmlError(
        'BAD_KEY',
        `A record ${keyed.rule.element} has a key that is null, or does not fit the type of its column in ${name}`,
        {
          hint: 'Check --null-values (nullValues), or declare the key a string with --types (types).',
        },
      )
  }

  async hasRows(table = this.name, condition = '1 = 1'): Promise<boolean> {
    return (await this.driver.query(`SELECT 1 FROM ${quoted(table)} WHERE ${condition} LIMIT 1`)).length > 0
  }

  /** Refuses rows from before the table had its key that the key does not tell apart. */
  async checkStored(): Promise<void> {
    const { driver, name, key } = this
    const [twice] = await driver.query<object>(
      `SELECT ${key} FROM ${quoted(name)} GROUP BY ${key} HAVING count(*) > 1 LIMIT 1`,
    )
    const fault = (await this.hasRows(name, this.lacksKey))
      ? 'a row without one'
      : twice && `several rows with ${Object.values(twice).join(', ')}`
    if (fault)
      throw badTarget(
        driver.name,
        `cannot give ${name} its primary key: it has ${fault}`,
        'Choose another key, or sync all documents into a new database.',
      )
  }

  async addUniqueIndex(): Promise<void> {
    await this.driver.run(
      `CREATE UNIQUE INDEX ${quoted(uniqueIndexName(this.name))} ON ${quoted(this.name)} (${this.key})`,
    )
  }

  /** Moves the staged rows that are left into the table. */
  async publish(): Promise<void> {
    const columns = nameList(this.part.columns.map(({ name }) => name))
    await this.driver.run(`INSERT INTO ${quoted(this.name)} (${columns}) SELECT ${columns} FROM ${quoted(this.staged)}`)
  }

  private get lacksKey(): string {
    return this.keyed.keys.map(({ name }) => `${quoted(name)} IS NULL`).join(' OR ')
  }

  /** All that has happened to the keys of this run. A row's place is twice its `_id`, and that of a deletion is odd. */
  private get history(): string {
    const { key, keyed, driver } = this
    const [staged, deletions] = [quoted(this.staged), quoted(this.deletions)]
    const version = keyed.newestBy ? driver.dialect.sortable(quoted(keyed.newestBy.name), keyed.newestBy.type) : '0'
    const rows = `SELECT ${key}, "_id", 2 * "_id" AS "_place", ${version} AS "_version" FROM`
    const keys = `SELECT ${key} FROM (SELECT ${key} FROM ${staged} UNION ALL SELECT ${key} FROM ${deletions}) AS "keys"`
    return [
      `${rows} ${quoted(this.name)} WHERE (${key}) IN (${keys})`,
      `${rows} ${staged}`,
      `SELECT ${key}, NULL, 2 * "_id" + 1, NULL FROM ${deletions}`,
    ].join(' UNION ALL ')
  }
}
