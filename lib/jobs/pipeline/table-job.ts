import { setImmediate as nextTurn } from 'node:timers/promises'
import { resolveLimits } from '../../core/limits.js'
import { getOrMake } from '../../core/objects.js'
import type { EventBatch } from '../../records/mapping/event-buffer.js'
import { EventSpool } from '../../records/mapping/event-spool.js'
import { DriftDetector } from '../../tables/drift.js'
import type { Mapping, Table } from '../../tables/mapping.js'
import { RowAssembler } from '../../tables/row-assembler.js'
import { sqlTablesOf, type SqlTable } from '../../tables/sql-table.js'
import { layOutTables } from '../../tables/table-layout.js'
import type { TableTarget } from '../../tables/targets/table-target.js'
import { ElementTransforms } from './element-transforms.js'
import { EventConsumer, type EventConsumerOptions } from './event-consumer.js'
import { readSources } from './read-source.js'
import type { Run } from './run.js'

/** The options of a `TableJob`. */
export interface TableJobOptions extends EventConsumerOptions {
  tempDir?: string
  onDrift?: 'extend' | 'fail'
}

/**
 * Reads sources into a target's tables. Events go straight to rows for as long as the mapping covers them. From then on they
 * wait in a spool, until the whole input has shown which tables it needs.
 */
export class TableJob {
  /** The tables as they are written. */
  tables: SqlTable[] = []
  /** The tables and columns that a stored mapping lacked. */
  added: ReturnType<typeof layOutTables> = []
  readonly consumer: EventConsumer
  readonly assembler: RowAssembler
  private readonly transforms: ElementTransforms
  private readonly spool: EventSpool
  private readonly drift: DriftDetector | undefined
  private isSpooling: boolean
  private readonly partsOf = new Map<Table, SqlTable[]>()

  constructor(
    private readonly run: Run,
    private readonly mapping: Mapping,
    private readonly target: TableTarget,
    private readonly options: TableJobOptions,
  ) {
    this.isSpooling = mapping.tableAt.size === 0
    this.drift = this.isSpooling ? undefined : new DriftDetector(mapping, options.onDrift ?? 'extend', run.reporter)
    this.transforms = new ElementTransforms(options)
    this.consumer = new EventConsumer(mapping, options, this.transforms, run.reporter, this.drift)
    this.assembler = new RowAssembler(mapping, resolveLimits(options).maxRecordSize)
    this.spool = new EventSpool(run.spoolOptions)
  }

  /** Writes every row. */
  async fill(): Promise<void> {
    const { run, mapping, consumer, options } = this
    try {
      await this.transforms.open()
      if (this.target.stored) this.tables = sqlTablesOf(mapping.tables, this.target.widthLimit)
      if (!this.isSpooling) this.prepare()
      for await (const steps of readSources(run, options, consumer)) {
        for (const _ of steps) if (consumer.hasBatch) this.flush()
        run.records = consumer.count
      }
      consumer.closeOpenElements()
      this.flush()
      run.records = consumer.count
      if (this.isSpooling) await this.writeSpooled()
    } finally {
      this.spool.close()
      this.transforms.close()
    }
  }

  private flush(): void {
    const { drift, consumer, mapping } = this
    if (
      !this.isSpooling &&
      drift &&
      (drift.hasDrift || consumer.openNodes.some((node) => drift.mayBecomeTable(node)))
    ) {
      this.isSpooling = true
      // The text of their earlier children is gone, so these can no longer be one sentence.
      for (const id of this.assembler.openParents) mapping.learner.factsOf(mapping.tree.nodes[id]).isList = true
    }
    consumer.flush((batch) => (this.isSpooling ? this.spool.add(batch) : this.write(batch)))
  }

  private async writeSpooled(): Promise<void> {
    const added = layOutTables(this.mapping)
    if (this.drift) this.added = added
    this.prepare()
    for (const batch of this.spool.read()) {
      this.write(batch)
      // Nothing else here lets the event loop turn, and signals wait for that.
      await nextTurn()
      this.options.signal?.throwIfAborted()
    }
  }

  private prepare(): void {
    const earlier = this.tables
    this.tables = sqlTablesOf(this.mapping.tables, this.target.widthLimit)
    this.partsOf.clear()
    for (const part of this.tables) getOrMake(this.partsOf, part.table, () => []).push(part)
    this.target.begin(this.tables, earlier)
    this.assembler.update()
  }

  private write(events: EventBatch): void {
    for (const [table, batch] of this.assembler.assemble(events))
      for (const part of this.partsOf.get(table) as SqlTable[]) this.target.write(part, batch)
  }
}
