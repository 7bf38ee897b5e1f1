// The SQL for one table with a primary key.
import { XmlError } from '../../core/errors.js'
import { showPath } from '../../paths/element-path.js'
import type { ColumnSpec } from '../../formats/row-batch.js'
import { columnsOf } from '../destinations/sql/bulk.js'
import { foreignKeysOf, nameList, quoted, uniqueIndexName } from '../destinations/sql/ddl.js'
import type { SqlDriver } from '../destinations/sql/sql-driver.js'
import { badTarget } from '../destinations/target-errors.js'
import { columnFor, type Schema } from '../schema/schema.js'
import { partsOf } from '../schema/table-parts.js'
import { liesInKeyed, type KeyedTable } from './keyed-tables.js'
import { VersionKind } from './versions.js'

/** Has a row for each deletion, and for each record that went with the one around it, so that no older version comes back. */
export const DELETIONS_TABLE = '_deletions'
/** The columns of that. */
export const DELETION_COLUMNS = columnsOf({
  ...{ element: 'text', key: 'text', version: 'text' },
  ...{ document_id: 'integer', position: 'integer', is_announced: 'boolean' },
})
/** It parts the values of a key. No document can have it. */
export const KEY_SEPARATOR = '\x01'

const RANK_COLUMNS = { version: 'text', document_id: 'integer', position: 'integer' } as const
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`

/** A table with a primary key, during a run. */
export class KeyedSql {
  readonly name: string
  /** The new deletions whose keys fit the table, in the columns of their temporary table. */
  readonly deletionColumns: ColumnSpec[]
  deletions: string | undefined
  private readonly key: string

  /** `newRows` is where the run's rows go. That is the table itself if it has had none. */
  constructor(
    private readonly driver: SqlDriver,
    private readonly schema: Schema,
    readonly keyed: KeyedTable,
    readonly newRows: string,
  ) {
    this.name = keyed.table.name
    this.key = nameList(keyed.keys.map(({ name }) => name))
    const ranks = columnsOf(RANK_COLUMNS).map((column) => ({ ...column, name: ` ${column.name}` }))
    this.deletionColumns = [...keyed.keys, ...ranks].map((column, index) => ({ ...column, index }))
  }

  async hasRows(table = this.name, condition = '1 = 1'): Promise<boolean> {
    return (await this.driver.query(`SELECT 1 FROM ${quoted(table)} WHERE ${condition} LIMIT 1`)).length > 0
  }

  /** Whether any deletion is remembered. */
  hasDeletions(): Promise<boolean> {
    return this.hasRows(DELETIONS_TABLE, `"element" = ${literal(this.keyed.rule.element)}`)
  }

  /** A value that stands for null, or that does not fit its column, has left a key null. */
  async checkNewRows(): Promise<void> {
    const { name, keyed } = this
    if (!(await this.hasRows(this.newRows, this.lacksKey))) return
    throw new XmlError(
      'BAD_KEY',
      `A record ${keyed.rule.element} has a key that is null, or does not fit the type of its column in ${name}`,
      {
        hint: 'Check --null-values (nullValues), or declare the key a string with --types (types).',
      },
    )
  }

  /** Trims the keys of rows that were loaded without that, and refuses rows that the key does not tell apart. */
  async checkStored(): Promise<void> {
    const { driver, name, key } = this
    const trimmed = (column: string): string => `rtrim(ltrim(${column}, ' \t\r\n'), ' \t\r\n')`
    const texts = this.keyed.keys.map(({ name: column, type }) =>
      type === 'text' ? trimmed(quoted(column)) : quoted(column),
    )
    const [twice] = await driver.query<object>(
      `SELECT ${texts.map((text, index) => `${text} AS "${index}"`).join()} FROM ${quoted(name)} GROUP BY ${texts.join()} HAVING count(*) > 1 LIMIT 1`,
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
    await driver.run(
      `UPDATE ${quoted(name)} SET (${key}) = (SELECT ${texts.join()}) WHERE (${key}) <> (${texts.join()})`,
    )
  }

  async addUniqueIndex(): Promise<void> {
    await this.driver.run(
      `CREATE UNIQUE INDEX IF NOT EXISTS ${quoted(uniqueIndexName(this.name))} ON ${quoted(this.name)} (${this.key})`,
    )
  }

  /** Returns false if a key comes twice. */
  async tryUniqueIndex(): Promise<boolean> {
    await this.driver.run('SAVEPOINT "unique"')
    const isUnique = await this.addUniqueIndex().then(
      () => true,
      (error: unknown) =>
        error instanceof XmlError && /unique/i.test(error.message) ? false : Promise.reject(error as Error),
    )
    await this.driver.run(`${isUnique ? 'RELEASE' : 'ROLLBACK TO'} SAVEPOINT "unique"`)
    return isUnique
  }

  /** Adds the new deletions to those that are remembered. */
  async rememberDeletions(): Promise<void> {
    if (this.deletions === undefined) return
    const cells = `${literal(this.keyed.rule.element)}, ${this.keyText}, " version", " document_id", " position", TRUE`
    await this.driver.run(`INSERT INTO "${DELETIONS_TABLE}" SELECT ${cells} FROM ${quoted(this.deletions)}`)
  }

  /** Whether its rows can lie within a record that has a key. */
  get isNested(): boolean {
    const { table } = this.keyed
    return foreignKeysOf(partsOf(table)[0]).some(({ path = table.path }) => liesInKeyed(this.schema, path))
  }

  /** Fills a table of pairs for each key that has nothing but a stored row, and one new row that does not say that it is older. */
  async pairSingleVersions(pairs: string): Promise<void> {
    const { driver, keyed, key, newRows } = this
    const cells = `"_id", "_document_id"${this.hasVersions ? ', "_version"' : ''}, ${key}`
    const deleted = `SELECT 1 FROM "${DELETIONS_TABLE}" AS "deleted" WHERE "element" = ${literal(keyed.rule.element)} AND "deleted"."key" = " key"`
    const repeated = `SELECT ${key} FROM ${quoted(newRows)} GROUP BY ${key} HAVING count(*) > 1`
    const isNoOlder = `substr("new"."_version", 1, 1) = substr("stored"."_version", 1, 1) AND "new"."_version" >= "stored"."_version" COLLATE ${driver.dialect.byteOrder}`
    const conditions = [
      ...((await this.hasDeletions()) ? [`NOT EXISTS (${deleted})`] : []),
      ...(this.hasVersions ? [isNoOlder] : []),
      `NOT EXISTS (SELECT 1 FROM (${repeated}) AS "repeated" WHERE ${this.sameKey('"repeated"', '"new"')})`,
    ]
    await driver.run(
      `INSERT INTO ${quoted(pairs)} SELECT "new"."_id", "stored"."_id", "new"."_document_id", coalesce("stored"."_document_id", 0) ` +
        `FROM (SELECT ${cells}, ${this.keyText} AS " key" FROM ${quoted(newRows)}) AS "new" ` +
        `JOIN ${quoted(this.name)} AS "stored" ON ${this.sameKey('"stored"', '"new"')} WHERE ${conditions.join(' AND ')}`,
    )
  }

  /**
   * A query for the `Version` of each key that the run has, or that has a mark, key by key. `marks` is the table of those, and
   * `pairs` has the rows that are settled already.
   * A snapshot has every stored row, and only its own deletions.
   */
  versions(marks: string, pairs: string, lastEarlierDocument: number, isSnapshot: boolean): string {
    const { name, newRows, key, keyText, keyed, deletions } = this
    const version = this.hasVersions ? '"_version"' : 'CAST(NULL AS TEXT)'
    const rows = (from: string, kind: VersionKind): string =>
      `SELECT ${keyText} AS "key", ${kind} AS "kind", "_id" AS "id", ${version} AS "version", "_document_id" AS "document", ` +
      `${this.holder} AS "holder", (SELECT "mark" FROM ${quoted(marks)} AS "marks" WHERE "marks"."id" = "rows"."_id") AS "mark" FROM ${quoted(from)} AS "rows"`
    const isOpen = `NOT EXISTS (SELECT 1 FROM ${quoted(pairs)} AS "pairs" WHERE "pairs"."new" = "rows"."_id")`
    const ofNew = (cells: string): string =>
      `SELECT ${cells} FROM ${quoted(newRows)} AS "rows" WHERE ${isOpen}` +
      (deletions === undefined ? '' : ` UNION ALL SELECT ${cells} FROM ${quoted(deletions)}`)
    const touched = `SELECT "_id" FROM ${quoted(name)} WHERE (${key}) IN (SELECT * FROM (${ofNew(key)}) AS "keys")`
    const isTouched = isSnapshot ? '1 = 1' : `"_id" IN (${touched} UNION ALL SELECT "id" FROM ${quoted(marks)})`
    const ended =
      `SELECT "key", CASE WHEN "is_announced" THEN ${VersionKind.Deletion} ELSE ${VersionKind.Trace} END, "position", "version", "document_id", NULL, NULL ` +
      `FROM "${DELETIONS_TABLE}" WHERE "element" = ${literal(keyed.rule.element)} AND "key" IN (${ofNew(keyText)})` +
      (isSnapshot ? ` AND "document_id" > ${lastEarlierDocument}` : '')
    const stored = newRows === name ? [] : [`${rows(name, VersionKind.StoredRow)} WHERE ${isTouched}`]
    return `${[`${rows(newRows, VersionKind.NewRow)} WHERE ${isOpen}`, ...stored, ended].join(' UNION ALL ')} ORDER BY 1`
  }

  private get hasVersions(): boolean {
    return columnFor(this.keyed.table, 'version') !== undefined && this.keyed.rule.newestBy !== undefined
  }

  private sameKey(left: string, right: string): string {
    return this.keyed.keys.map(({ name }) => `${left}.${quoted(name)} = ${right}.${quoted(name)}`).join(' AND ')
  }

  private get lacksKey(): string {
    return this.keyed.keys.map(({ name }) => `${quoted(name)} IS NULL`).join(' OR ')
  }

  /** The key as one text, which is the same after its column has widened. */
  private get keyText(): string {
    return this.keyed.keys
      .map((column) => `CAST(${this.driver.dialect.toCell(column)} AS TEXT)`)
      .join(` || '${KEY_SEPARATOR}' || `)
  }

  /** The row that a row lies in, if that is part of a record with a key. A link says more than `_parent_id`. */
  private get holder(): string {
    const { table } = this.keyed
    const links = foreignKeysOf(partsOf(table)[0]).toSorted(
      (left, right) => Number(left.role === 'parent') - Number(right.role === 'parent'),
    )
    const cases = links.map(({ name, path = table.path }) => {
      const holder = liesInKeyed(this.schema, path) ? `${literal(`${showPath(path)} `)} || ${quoted(name)}` : 'NULL'
      return `WHEN ${quoted(name)} IS NOT NULL THEN ${holder}`
    })
    return `CAST(${cases.length > 0 ? `CASE ${cases.join(' ')} END` : 'NULL'} AS TEXT)`
  }
}
