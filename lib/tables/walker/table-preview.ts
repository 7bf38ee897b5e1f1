import { XmlError } from '../../core/errors.js'
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import type { Tape } from '../../parser/index.js'
import { EventBuffer } from '../../records/events/event-buffer.js'
import { PathResolver } from '../../records/events/path-resolver.js'
import { tablePathTree, type PathTree } from '../../records/events/path-tree.js'
import { layOut, type LayoutPolicy } from '../schema/layout.js'
import { EMPTY_SCHEMA } from '../schema/schema.js'
import { describeTables, WIDTH_LIMITS, withParts, type TypedTableSummary } from '../schema/table-parts.js'
import { STORAGE } from '../../types/types.js'
import { FactGatherer, type GathererOptions } from './fact-gatherer.js'

/** Learns which tables `loadTables` would make of some tokens, without making their rows. */
export class TablePreview {
  private readonly policy: LayoutPolicy
  private readonly tree: PathTree
  private readonly events = new EventBuffer()
  private readonly resolver: PathResolver
  /** Absent once there are too many paths. */
  private gatherer: FactGatherer | undefined

  constructor(options: GathererOptions & { ignoreNamespaces?: boolean }) {
    this.policy = { ...options, storage: STORAGE.sqlite }
    this.tree = tablePathTree(this.policy)
    this.resolver = new PathResolver(this.tree, this.events)
    this.gatherer = new FactGatherer(this.tree, this.policy)
  }

  /** The range must not split a start tag. */
  addTokens(tape: Tape, from: number, to: number): void {
    const { events } = this
    this.unlessTooLarge((gatherer) => {
      events.addTokens(tape, from, to)
      this.resolver.resolve(0)
      gatherer.gather({ words: events.words, bytes: events.text.bytes }, 0, events.length)
      events.clear()
      // A text this long has no type but text, and its start shows that.
      events.position += Math.max(events.text.size - CHUNK_SIZE, 0)
      events.text.size = Math.min(events.text.size, CHUNK_SIZE)
      if (events.names.length > 4 * DEFAULT_MAX_COLUMNS) this.gatherer = undefined
    })
  }

  /** The tables, or none if there are too many paths. */
  describe(): TypedTableSummary[] {
    const layout = this.unlessTooLarge(({ facts }) => layOut(facts, EMPTY_SCHEMA, this.policy))
    return layout ? describeTables(withParts(layout.schema, WIDTH_LIMITS.sqlite), layout.counts) : []
  }

  private unlessTooLarge<Result>(work: (gatherer: FactGatherer) => Result): Result | undefined {
    try {
      return this.gatherer && work(this.gatherer)
    } catch (error) {
      if (!(error instanceof XmlError)) throw error
      return (this.gatherer = undefined)
    }
  }
}
