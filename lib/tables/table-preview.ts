import { XmlError } from '../core/errors.js'
import { DEFAULT_MAX_COLUMNS } from '../core/limits.js'
import { CHUNK_SIZE } from '../core/stage-logic.js'
import type { Tape } from '../parser/index.js'
import { EventBuffer, startOf } from '../records/mapping/event-buffer.js'
import { PathResolver } from '../records/mapping/path-resolver.js'
import { Mapping } from './mapping.js'
import { describeTable, sqlTablesOf, WIDTH_LIMITS, type TypedTableSummary } from './sql-table.js'
import { layOutTables } from './table-layout.js'

/** Learns which tables `loadTables` would make of some tokens, without making their rows. */
export class TablePreview {
  private mapping: Mapping | undefined = new Mapping({ preset: 'document', storage: 'sqlite' })
  private readonly events = new EventBuffer()
  private readonly resolver = new PathResolver((this.mapping as Mapping).tree, this.events)

  /** The range must not split a start tag. */
  addTokens(tape: Tape, from: number, to: number): void {
    const { mapping, events } = this
    if (!mapping) return
    try {
      events.addTokens(tape, from, to)
      this.resolver.resolve(0)
      mapping.learner.learn(events, 0)
      mapping.learner.offset += startOf(events.words, events.length)
      events.clear()
      // A text this long has no type but text, and its start shows that.
      events.text.size = Math.min(events.text.size, CHUNK_SIZE)
      if (events.names.length > 4 * DEFAULT_MAX_COLUMNS) this.mapping = undefined
    } catch (error) {
      if (!(error instanceof XmlError)) throw error
      this.mapping = undefined
    }
  }

  /** The tables, or none if there are too many paths. */
  describe(): TypedTableSummary[] {
    const { mapping } = this
    if (!mapping) return []
    layOutTables(mapping)
    for (const table of mapping.tables) table.rows = table.node.count
    return sqlTablesOf(mapping.tables, WIDTH_LIMITS.sqlite).map((table) => describeTable(table, mapping))
  }
}
