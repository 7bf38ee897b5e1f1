import { getOrMake } from '../../core/objects.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../records/row-batch.js'
import type { ValueType } from '../../schema/types.js'
import { Byte } from '../../text/ascii.js'
import { nameList, quoted } from '../sql/ddl.js'
import type { Database, SqliteValue, Statement } from './sqlite-library.js'

/** A statement with many rows is several times faster than one for each. This keeps within SQLite's limit on variables. */
const VALUES_PER_STATEMENT = 512
const SAFE_DIGITS = 15

function integerAt(bytes: Buffer, start: number, end: number): number | bigint {
  if (end - start > SAFE_DIGITS) return BigInt(bytes.toString('latin1', start, end))
  const isNegative = bytes[start] === Byte.Hyphen
  let value = 0
  for (let at = isNegative ? start + 1 : start; at < end; at++) value = 10 * value + bytes[at] - Byte.Zero
  return isNegative ? -value : value
}

/** A number is bound as REAL, and the affinity of an integer column makes it an integer again. */
function valueAt(type: ValueType, bytes: Buffer, start: number, end: number): SqliteValue {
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
    readonly columns: readonly ColumnSpec[],
  ) {
    this.rowsPerStatement = Math.ceil(VALUES_PER_STATEMENT / columns.length)
  }

  add({ bytes, cells, stride, rows }: RowBatch): void {
    for (let row = 0; row < rows;) {
      const count = rows - row >= this.rowsPerStatement ? this.rowsPerStatement : 1
      const values: SqliteValue[] = []
      for (const last = row + count; row < last; row++) {
        for (const { type, index } of this.columns)
          values.push(valueAt(type, bytes, cells[row * stride + 2 * index], cells[row * stride + 2 * index + 1]))
      }
      this.statementFor(count).run(...values)
    }
  }

  private statementFor(count: number): Statement {
    return getOrMake(this.statements, count, () => {
      const row = `(${this.columns.map(() => '?').join()})`
      const names = nameList(this.columns.map(({ name }) => name))
      return this.database.prepare(
        `INSERT INTO ${quoted(this.table)} (${names}) VALUES ${Array(count).fill(row).join()}`,
      )
    })
  }
}
