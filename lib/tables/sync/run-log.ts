// What a database keeps of each run: its summary, how many records each document had, and what was skipped.
import type { Reject } from '../../core/errors.js'
import type { TextRow } from '../../formats/table-writer.js'
import { CellUpdate, columnsOf, insertRows, queryNumber } from '../destinations/sql/bulk.js'
import { DOCUMENTS_TABLE } from '../destinations/sql/database-log.js'
import { quoted } from '../destinations/sql/ddl.js'
import { SqlDestination } from '../destinations/sql/sql-destination.js'

const RUNS_TABLE = '_runs'
const REJECTS_TABLE = '_rejects'
const RUN_COLUMNS = columnsOf({ id: 'integer', started_at: 'timestamptz', finished_at: 'timestamptz', summary: 'text' })
const REJECT_COLUMNS = columnsOf({
  document_id: 'integer',
  code: 'text',
  message: 'text',
  line: 'integer',
  text: 'text',
})
const COUNT_COLUMNS = columnsOf({ id: 'integer', records: 'integer' })

/** PostgreSQL refuses the character 0, which a damaged record may have. */
const storable = (text: string): string => text.replaceAll('\0', '\ufffd')

/** The record of one run, in its own transaction. */
export class RunLog {
  id = 0
  private readonly startedAt = new Date().toISOString()
  private readonly rejects: TextRow[] = []
  private readonly counts: TextRow[] = []

  constructor(private readonly database: SqlDestination) {}

  async open(): Promise<void> {
    const { database } = this
    const { types, jsonType } = database.driver.dialect
    const times = `"started_at" ${types.timestamptz}, "finished_at" ${types.timestamptz}`
    await database.makeOwnTable(RUNS_TABLE, `"id" ${types.integer} PRIMARY KEY, ${times}, "summary" ${jsonType}`)
    await database.makeOwnTable(
      REJECTS_TABLE,
      REJECT_COLUMNS.map(({ name, type }) => `${quoted(name)} ${types[type]}`).join(', '),
    )
    this.id = (await queryNumber(database.driver, `SELECT max("id") FROM "${RUNS_TABLE}"`)) + 1
  }

  /** With `hidesText`, the record may have values that the tables leave out, so only its place is kept. */
  addReject({ code, message, line, text, restOfFile }: Reject, document: number | undefined, hidesText: boolean): void {
    this.rejects.push([
      document?.toString() ?? null,
      code,
      storable(message),
      line ? String(line) : null,
      hidesText || restOfFile ? null : storable(text),
    ])
  }

  countRecords(document: number, records: number): void {
    this.counts.push([String(document), String(records)])
  }

  writeRejects(): Promise<void> {
    return insertRows(this.database.driver, REJECTS_TABLE, REJECT_COLUMNS, this.rejects.splice(0))
  }

  async finish(summary: object): Promise<void> {
    const { driver } = this.database
    await this.writeRejects()
    await (
      await CellUpdate.stageParts(driver, [{ name: DOCUMENTS_TABLE, columns: COUNT_COLUMNS }], [this.counts])
    ).apply()
    const json = JSON.stringify(summary, (_, value: unknown) =>
      typeof value === 'string' ? storable(value).toWellFormed() : value,
    )
    await insertRows(driver, RUNS_TABLE, RUN_COLUMNS, [
      [String(this.id), this.startedAt, new Date().toISOString(), json],
    ])
  }
}
