import { ByteBuilder } from '../../../core/byte-builder.js'
import { getOrMake } from '../../../core/objects.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../../formats/row-batch.js'
import { Byte } from '../../../text/ascii.js'
import { nameList, quoted } from '../sql/ddl.js'
import type { PostgresConnection } from './postgres-connection.js'

/** The letter after the backslash, for each byte that needs one. */
const ESCAPES = new Uint8Array(256)
for (const [byte, letter] of ['\\\\', '\tt', '\nn', '\rr']) ESCAPES[byte.charCodeAt(0)] = letter.charCodeAt(0)
const NULL_LETTER = 'N'.charCodeAt(0)

/** Appends some columns of a batch, in the text format of `COPY`. */
function addCopyRows(out: ByteBuilder, columns: readonly ColumnSpec[], { bytes, cells, stride, rows }: RowBatch): void {
  for (let row = 0; row < rows * stride; row += stride) {
    for (const { index } of columns) {
      const start = cells[row + 2 * index]
      const end = start === NULL_CELL ? start : cells[row + 2 * index + 1]
      const target = out.reserve(2 * (end - start) + 3)
      let { size } = out
      if (start === NULL_CELL) {
        target[size++] = Byte.Backslash
        target[size++] = NULL_LETTER
      }
      for (let at = start; at < end; at++) {
        const letter = ESCAPES[bytes[at]]
        if (letter !== 0) target[size++] = Byte.Backslash
        target[size++] = letter || bytes[at]
      }
      target[size++] = Byte.Tab
      out.size = size
    }
    out.bytes[out.size - 1] = Byte.Lf
  }
}

/** How many bytes wait for all tables together. */
const BUFFER_SIZE = 2 * 1024 * 1024

/**
 * Rows on their way to a server. A connection copies into one table at a time, so rows wait, and those of the fullest table
 * are sent while the next are made.
 */
export class CopyBuffers {
  /** By the statement that takes them. */
  private readonly buffers = new Map<string, ByteBuilder>()
  private readonly statements = new WeakMap<readonly ColumnSpec[], Map<string, string>>()
  /** The tables that this transaction has emptied. Their rows are frozen, so that an older snapshot sees them too. */
  readonly emptied = new Set<string>()
  private size = 0
  private sending: Promise<void> = Promise.resolve()

  constructor(private readonly connection: PostgresConnection) {}

  add(table: string, columns: readonly ColumnSpec[], batch: RowBatch): void {
    const buffer = getOrMake(this.buffers, this.statementFor(table, columns), () => new ByteBuilder())
    this.size -= buffer.size
    addCopyRows(buffer, columns, batch)
    this.size += buffer.size
  }

  async drain(): Promise<void> {
    while (this.size > BUFFER_SIZE) await this.sendFullest()
  }

  /** Settles when the server has all rows. */
  async flush(): Promise<void> {
    while (this.size > 0) await this.sendFullest()
    await this.sending
  }

  private statementFor(table: string, columns: readonly ColumnSpec[]): string {
    const byTable = getOrMake(this.statements, columns, () => new Map<string, string>())
    return getOrMake(
      byTable,
      table,
      () =>
        `COPY ${quoted(table)} (${nameList(columns.map(({ name }) => name))}) FROM STDIN${this.emptied.has(table) ? ' (FREEZE)' : ''}`,
    )
  }

  private async sendFullest(): Promise<void> {
    await this.sending
    const [statement, buffer] = [...this.buffers].reduce((most, one) => (one[1].size > most[1].size ? one : most))
    this.buffers.delete(statement)
    this.size -= buffer.size
    this.sending = this.connection.copy(statement, buffer.view)
    // The next call finds any error.
    this.sending.catch(() => undefined)
  }
}
