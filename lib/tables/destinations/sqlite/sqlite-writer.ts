import { getOrMake } from '../../../core/objects.js'
import { FormatKernel } from '../../../formats/format-kernel.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../../formats/row-batch.js'
import { canonicalCell } from '../../../types/spellings.js'
import type { ValueType } from '../../../types/types.js'
import { Byte } from '../../../text/ascii.js'
import { nameList, quoted } from '../sql/ddl.js'
import type { Database, SqliteValue, Statement } from './sqlite-library.js'

/** A statement with many rows is several times faster than one for each. This keeps within SQLite's limit on variables. */
const VALUES_PER_STATEMENT = 512
const SAFE_DIGITS = 15
/** A row with a value in fewer than one of so many columns binds only those. Binding each null took five times as long. */
const COLUMNS_PER_SPARSE_VALUE = 24
/** Such rows have a statement for each set of columns, up to so many. The rest bind by name, which takes twice as long. */
const MOST_STATEMENTS = 400

function integerAt(bytes: Buffer, start: number, end: number): number | bigint {
  if (end - start > SAFE_DIGITS) return BigInt(bytes.toString('latin1', start, end))
  const isNegative = bytes[start] === Byte.Hyphen
  let value = 0
  for (let at = isNegative ? start + 1 : start; at < end; at++) value = 10 * value + bytes[at] - Byte.Zero
  return isNegative ? -value : value
}

/** A number is bound as REAL, and the affinity of an integer column makes it an integer again. */
function valueAt(column: ColumnSpec, bytes: Buffer, start: number, end: number): SqliteValue {
  if (start === NULL_CELL) return null
  const { type } = column
  if (type === 'text') return bytes.toString('utf8', start, end)
  if (type === 'integer') return integerAt(bytes, start, end)
  if (type === 'boolean') return end - start === 'true'.length ? 1 : 0
  const text = bytes.toString('latin1', start, end)
  if (isReal(type)) return Number(text)
  return column.minScale === undefined ? text : canonicalCell(column, text)
}

const isReal = (type: ValueType): boolean => type === 'decimal' || type === 'double'
/** The package that stands in for `node:sqlite` binds such a number as 0. Its negative stays exact. */
const isTiny = (value: SqliteValue): boolean => typeof value === 'number' && value > 0 && value < Number.EPSILON

/** Inserts the rows of one table. */
export class SqliteWriter {
  private readonly rowsPerStatement: number
  private readonly hasReals: boolean
  /** The place of each column among its own, by that of its cell. Other cells belong to other parts of the table. */
  private readonly places: (number | undefined)[] = []
  /** The statements for one row and for many, by their form of a value, and those for sparse rows. */
  private readonly statements = new Map<string, Statement>()

  constructor(
    private readonly database: Database,
    private readonly table: string,
    readonly columns: readonly ColumnSpec[],
  ) {
    this.rowsPerStatement = Math.ceil(VALUES_PER_STATEMENT / columns.length)
    columns.forEach(({ index }, place) => (this.places[index] = place))
    this.hasReals = columns.some(({ type }) => isReal(type))
  }

  add(batch: RowBatch): void {
    if (this.columns.length > 4 * COLUMNS_PER_SPARSE_VALUE && FormatKernel.suits(batch, this.columns.length))
      return FormatKernel.eachFilled(batch, (row, filled) => {
        if (!this.addIfSparse(batch, row, filled)) this.addRows(batch, row, 1)
      })
    for (let row = 0, count; row < batch.rows; row += count) {
      count = batch.rows - row >= this.rowsPerStatement ? this.rowsPerStatement : 1
      this.addRows(batch, row, count)
    }
  }

  private addRows({ bytes, cells, stride }: RowBatch, first: number, count: number): void {
    const values: SqliteValue[] = []
    for (let row = first; row < first + count; row++) {
      for (const column of this.columns) {
        const at = row * stride + 2 * column.index
        values.push(valueAt(column, bytes, cells[at], cells[at + 1]))
      }
    }
    if (this.hasReals && values.some(isTiny)) this.addWithSigns(count, values)
    else this.statementFor(count, '?').run(...values)
  }

  private addIfSparse({ bytes, cells, stride }: RowBatch, row: number, filledCells: Int32Array): boolean {
    const { columns, places } = this
    const filled: number[] = []
    for (const index of filledCells) if (places[index] !== undefined) filled.push(places[index])
    if (filled.length * COLUMNS_PER_SPARSE_VALUE > columns.length) return false
    const values = filled.map((place) => {
      const at = row * stride + 2 * columns[place].index
      return valueAt(columns[place], bytes, cells[at], cells[at + 1])
    })
    if (values.some(isTiny)) return false
    const { statements } = this
    const key = filled.join()
    if (statements.has(key) || statements.size < MOST_STATEMENTS) {
      const prepare = (): Statement =>
        this.prepare(
          `(${filled.map(() => '?').join()})`,
          filled.map((index) => columns[index]),
        )
      getOrMake(statements, key, prepare).run(...values)
    } else {
      const statement = getOrMake(statements, 'named', () =>
        this.prepare(`(${columns.map((_, index) => `$${index}`).join()})`),
      )
      statement.run(Object.fromEntries(filled.map((index, at) => [`$${index}`, values[at]])))
    }
    return true
  }

  /** Binds each real number as a product with its sign. */
  private addWithSigns(count: number, values: SqliteValue[]): void {
    const { columns } = this
    const factors = values.flatMap((value, index) => {
      if (!isReal(columns[index % columns.length].type)) return [value]
      return isTiny(value) ? [-(value as number), -1] : [value, 1]
    })
    this.statementFor(count, '? * ?').run(...factors)
  }

  private statementFor(count: number, real: string): Statement {
    return getOrMake(this.statements, `${count} ${real}`, () => {
      const row = `(${this.columns.map(({ type }) => (isReal(type) ? real : '?')).join()})`
      return this.prepare(Array(count).fill(row).join())
    })
  }

  private prepare(rows: string, columns = this.columns): Statement {
    const names = nameList(columns.map(({ name }) => name))
    return this.database.prepare(`INSERT INTO ${quoted(this.table)} (${names}) VALUES ${rows}`)
  }
}
