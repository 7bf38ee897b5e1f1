import { setImmediate as nextTurn } from 'node:timers/promises'
import type { RowSink } from '../destinations/destination.js'
import type { EventBatch } from '../../records/events/event-buffer.js'
import type { RowBatch } from '../../records/row-batch.js'
import { EMPTY_SCHEMA, type Schema, type Table } from '../schema/schema.js'
import { partsOf, withParts } from '../schema/table-parts.js'
import type { EventSpool } from '../walker/event-spool.js'
import type { Shredder } from '../walker/shredder.js'

/** Shreds events into the tables of a destination, and keeps the two in step as the schema changes. */
export class RowWriter {
  /** As the destination has it. */
  schema: Schema

  constructor(
    readonly shredder: Shredder,
    protected readonly destination: RowSink,
  ) {
    this.schema = destination.stored?.schema ?? EMPTY_SCHEMA
  }

  /** The last `_id` of each table. */
  get lastIds(): Map<string, number> {
    return new Map([...this.shredder.tables].map(([name, { lastId }]) => [name, lastId]))
  }

  /** How many rows this run has written to each table. */
  get rows(): Map<string, number> {
    return new Map([...this.shredder.tables].map(([name, { count }]) => [name, count]))
  }

  /** Goes on with a later schema. */
  async adopt(schema: Schema): Promise<void> {
    const before = this.schema
    this.schema = withParts(schema, this.destination.widthLimit)
    await this.destination.migrate(before, this.schema)
    this.shredder.adopt(this.schema)
  }

  async write(events: EventBatch): Promise<void> {
    for (const round of this.shredder.shred(events))
      for (const { table, batch } of round) await this.writeBatch(table, batch)
  }

  /** Waits until the destination has the rows of all events so far. */
  settle(): Promise<void> {
    return Promise.resolve()
  }

  async writeSpooled(
    spool: EventSpool,
    signal: AbortSignal | undefined,
    afterBatch?: () => Promise<void>,
  ): Promise<void> {
    for (const events of spool.read()) {
      await this.write(events)
      await afterBatch?.()
      // Nothing else here lets the event loop turn, and signals wait for that.
      await nextTurn()
      signal?.throwIfAborted()
    }
    await this.settle()
  }

  protected async writeBatch(table: Table, batch: RowBatch): Promise<void> {
    for (const part of partsOf(table)) await this.destination.write(part, batch)
  }
}
