import { ByteBuilder } from '../../../core/byte-builder.js'
import { getOrMake } from '../../../core/objects.js'
import type { ColumnSpec, RowBatch } from '../../../records/row-batch.js'
import { nameList, quoted } from '../sql/ddl.js'
import { addCopyRows } from './copy-text.js'
import type { PostgresConnection } from './postgres-connection.js'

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
