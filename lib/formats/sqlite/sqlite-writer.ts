import type { Database, SQLiteValue, Statement } from 'node-sqlite3-wasm'
import { getOrMake } from '../../core/objects.js'
import { NULL_CELL, type ColumnSpec, type RowBatch, type ValueType } from '../../records/row-batch.js'
import { Byte } from '../../text/ascii.js'

/** A statement with many rows is several times faster than one for each. This keeps within SQLite's limit on variables. */
const VALUES_PER_STATEMENT = 512
const SAFE_DIGITS = 15

/** A name as SQL quotes it. */
export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`

function integerAt(bytes: Buffer, start: number, end: number): number | bigint {
  if (end - start > SAFE_DIGITS) return BigInt(bytes.toString('latin1', start, end))
  const isNegative = bytes[start] === Byte.Hyphen
  let value = 0
  for (let at = isNegative ? start + 1 : start; at < end; at++) value = 10 * value + bytes[at] - Byte.Zero
  return isNegative ? -value : value
}

function valueAt(type: ValueType, bytes: Buffer, start: number, end: number): SQLiteValue {
  if (start === NULL_CELL) return null
  if (type === 'integer') return integerAt(bytes, start, end)
  if (type === 'boolean') return end - start === 'true'.length ? 1 : 0
  if (type === 'decimal' || type === 'double') return Number(bytes.toString('latin1', start, end))
  return bytes.toString('utf8', start, end)
}

/** Inserts the rows of one table. */
export class SqliteWriter {
  private readonly rowsPerStatement: number
  /** The statements for one row and for many. */
  private readonly statements = new Map<number, Statement>()

  constructor(
    private readonly database: Database,
    private readonly table: string,
    private readonly columns: readonly ColumnSpec[],
  ) {
    this.rowsPerStatement = Math.ceil(VALUES_PER_STATEMENT / columns.length)
  }

  add({ bytes, cells, stride, rows }: RowBatch): void {
    for (let row = 0; row < rows;) {
      const count = rows - row >= this.rowsPerStatement ? this.rowsPerStatement : 1
      const values: SQLiteValue[] = []
      for (const last = row + count; row < last; row++) {
        for (const { type, index } of this.columns)
          values.push(valueAt(type, bytes, cells[row * stride + 2 * index], cells[row * stride + 2 * index + 1]))
      }
      this.statementFor(count).run(values)
    }
  }

  close(): void {
    for (const statement of this.statements.values()) {
      try {
        statement.finalize()
      } catch {
        // It repeats the error of the statement's last run, which has been thrown already.
      }
    }
    this.statements.clear()
  }

  private statementFor(count: number): Statement {
    return getOrMake(this.statements, count, () => {
      const row = `(${this.columns.map(() => '?').join()})`
      const names = this.columns.map(({ name }) => quoted(name)).join()
      return this.database.prepare(
        `INSERT INTO ${quoted(this.table)} (${names}) VALUES ${Array(count).fill(row).join()}`,
      )
    })
  }
}
