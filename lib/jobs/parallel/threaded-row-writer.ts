// The second pass of `load` and `sync` on several threads. The main thread only counts rows, and writes them in order.
import { bytesOf } from '../../core/byte-builder.js'
import { TaskQueue, type Scheduled } from '../../core/scheduler.js'
import type { RowSink } from '../../tables/destinations/destination.js'
import type { EventBatch } from '../../records/events/event-buffer.js'
import type { Schema } from '../../tables/schema/schema.js'
import { partsOf } from '../../tables/schema/table-parts.js'
import type { Shredder } from '../../tables/walker/shredder.js'
import type { TableRows } from '../../tables/walker/table-rows.js'
import { RowWriter } from '../../tables/job/row-writer.js'
import type { ShredAnswer, ShreddedRows } from './shred-tasks.js'
import { share, type SharedValue, type TableAnswer, type TableTask } from './table-tasks.js'
import type { TableThreads } from './table-threads.js'
import { bytesAt, copyInto, INPUT_ROOM, wordsAt } from './task-memory.js'

type ShredTask = Extract<TableTask, { shred: unknown }>

/** A `RowWriter` that hands batches of whole elements over to threads. */
export class ThreadedRowWriter extends RowWriter {
  private readonly queue: TaskQueue<ShredTask, TableTask, TableAnswer>
  private sharedSchema: SharedValue<Schema> | undefined
  private schemaVersion = 0

  constructor(
    shredder: Shredder,
    destination: RowSink,
    private readonly threads: TableThreads,
  ) {
    super(shredder, destination)
    this.queue = new TaskQueue(threads.pool)
  }

  override async adopt(schema: Schema): Promise<void> {
    await this.settle()
    await super.adopt(schema)
    this.sharedSchema = undefined
  }

  override async write(events: EventBatch): Promise<void> {
    const task = this.threads.pool.isReady ? this.handOver(events) : undefined
    if (task) this.queue.add(task, task)
    await this.writeAnswers(task ? this.queue.due() : this.queue.rest())
    if (!task) await super.write(events)
  }

  override settle(): Promise<void> {
    return this.writeAnswers(this.queue.rest())
  }

  private handOver(events: EventBatch): ShredTask | undefined {
    const { byteLength } = events.words
    const state = byteLength + events.bytes.length <= INPUT_ROOM && this.shredder.handOver(events)
    if (!state) return undefined
    const { memory } = this.queue
    const words = { start: 0, length: copyInto(memory, 0, bytesOf(events.words)) }
    const bytes = { start: byteLength, length: copyInto(memory, byteLength, events.bytes) - byteLength }
    const schema = (this.sharedSchema ??= share(this.schema, ++this.schemaVersion))
    const encodesCsv = this.destination.writeCsv !== undefined
    return { memory, paths: this.threads.paths, schema, shred: { state, words, bytes, encodesCsv } }
  }

  private async writeAnswers(tasks: AsyncIterable<Scheduled<ShredTask, TableAnswer>>): Promise<void> {
    for await (const { item, memory, answer } of tasks) {
      const { rows, mismatches } = (answer as ShredAnswer | undefined) ?? (await this.writeInPlace(item))
      for (const some of rows) await this.writeRows(some, memory)
      for (const [table, counts] of mismatches)
        for (const [column, count] of counts) this.rowsOf(table).countMismatches(column, count)
    }
  }

  /** The main shredder has gone on, so this takes another. */
  private async writeInPlace(task: ShredTask): Promise<ShredAnswer> {
    const shredder = this.threads.runner.shredderFor(task)
    for (const round of shredder.shred(task.shred, task.memory))
      for (const { table, batch } of round) await this.writeBatch(this.rowsOf(table.name).table, batch)
    return { rows: [], mismatches: shredder.takeMismatches() }
  }

  private writeRows(some: ShreddedRows, memory: SharedArrayBuffer): Promise<void> | void {
    const table = this.schema.tables[some.rank]
    const bytes = bytesAt(memory, some.bytes)
    if ('findings' in some) return this.destination.writeCsv?.(partsOf(table)[some.part], bytes, some.findings)
    return this.writeBatch(table, { bytes, cells: wordsAt(memory, some.cells), stride: some.stride, rows: some.rows })
  }

  private rowsOf(table: string): TableRows {
    return this.shredder.tables.get(table) as TableRows
  }
}
