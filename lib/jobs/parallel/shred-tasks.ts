// What a thread does in the second pass of `load` and `sync`: it makes the rows of some events, and encodes them if they are CSV.
import { getOrMake } from '../../core/objects.js'
import { TableCsvEncoder, type CsvFindings } from '../../formats/csv/table-csv-encoder.js'
import type { EventBatch } from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import type { Schema } from '../../tables/schema/schema.js'
import { partsOf, type TablePart } from '../../tables/schema/table-parts.js'
import { Shredder, type ShredderState, type ShredOptions } from '../../tables/walker/shredder.js'
import type { TableBatch } from '../../tables/walker/table-rows.js'
import { bytesAt, TaskOutput, wordsAt, type Span } from './task-memory.js'

/** Events that the main thread's shredder has handed over. */
export interface ShredTask {
  state: ShredderState
  words: Span
  bytes: Span
  encodesCsv: boolean
}

/** Some rows of the table with a rank: as a batch, or as CSV for one of its parts. */
export type ShreddedRows = { rank: number; bytes: Span } & (
  { cells: Span; stride: number; rows: number } | { part: number; findings: CsvFindings }
)

/** The rows of a task, and for each table by its name the counts of `TableRows.mismatches`. */
export interface ShredAnswer {
  rows: ShreddedRows[]
  mismatches: Map<string, Map<number, number>>
}

/** Shreds the tasks for one schema. After a task that fails, it cannot be used again. */
export class TaskShredder {
  private readonly shredder: Shredder
  private readonly encoders = new Map<TablePart, TableCsvEncoder>()

  constructor(tree: PathTree, options: ShredOptions, schema: Schema) {
    this.shredder = new Shredder(tree, options)
    this.shredder.adopt(schema)
  }

  /** The rows of a task, in rounds. */
  shred({ state, words, bytes }: ShredTask, memory: SharedArrayBuffer): Generator<TableBatch[]> {
    const events: EventBatch = { words: wordsAt(memory, words), bytes: bytesAt(memory, bytes) }
    this.shredder.resume(state)
    return this.shredder.shred(events)
  }

  /** Puts the rows of a task into its memory. */
  answer(task: ShredTask, memory: SharedArrayBuffer): ShredAnswer {
    const output = new TaskOutput(memory)
    const rows: ShreddedRows[] = []
    for (const round of this.shred(task, memory))
      rows.push(...(task.encodesCsv ? this.encode(round, output) : this.copy(round, output)))
    return { rows, mismatches: this.takeMismatches() }
  }

  /** The counts since the last call. */
  takeMismatches(): ShredAnswer['mismatches'] {
    const counts: ShredAnswer['mismatches'] = new Map()
    for (const [name, { mismatches }] of this.shredder.tables) {
      if (mismatches.size > 0) counts.set(name, new Map(mismatches))
      mismatches.clear()
    }
    return counts
  }

  private rankOf({ table }: TableBatch): number {
    return this.shredder.tables.get(table.name)?.rank as number
  }

  private copy(round: TableBatch[], output: TaskOutput): ShreddedRows[] {
    const bytes = round.length > 0 ? output.add(round[0].batch.bytes) : undefined
    return round.map((one) => {
      const { cells, stride, rows } = one.batch
      return {
        rank: this.rankOf(one),
        bytes: bytes as Span,
        cells: output.addWords(cells.subarray(0, rows * stride)),
        stride,
        rows,
      }
    })
  }

  private encode(round: TableBatch[], output: TaskOutput): ShreddedRows[] {
    return round.flatMap((one) =>
      partsOf(one.table).map((part, index) => {
        const encoder = getOrMake(this.encoders, part, () => new TableCsvEncoder(part.columns))
        const findings = encoder.add(one.batch)
        const bytes = output.add(encoder.out.view)
        encoder.out.clear()
        return { rank: this.rankOf(one), part: index, bytes, findings }
      }),
    )
  }
}
