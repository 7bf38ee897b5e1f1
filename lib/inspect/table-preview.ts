// Learns which tables `loadTables` would make of some tokens, without making their rows.
import { XmlError } from '../core/errors.js'
import { CHUNK_SIZE } from '../core/stage-logic.js'
import { Tape } from '../parser/index.js'
import { stepKey } from '../paths/element-path.js'
import { numberedStep } from '../paths/numbered-names.js'
import type { Facts } from '../tables/schema/facts.js'
import { layOut, type LayoutPolicy } from '../tables/schema/layout.js'
import { EMPTY_SCHEMA } from '../tables/schema/schema.js'
import { describeTables, WIDTH_LIMITS, withParts, type TypedTableSummary } from '../tables/schema/table-parts.js'
import { TableWalker, type WalkerOptions } from '../tables/walker/table-walker.js'
import { STORAGE, type ValueType } from '../types/types.js'

/** The tables of `inspectXml`. */
export class TablePreview {
  private readonly policy: LayoutPolicy & WalkerOptions
  /** Absent once there are too many paths. */
  private walker: TableWalker | undefined

  constructor(options: Omit<WalkerOptions, 'storage'>) {
    this.policy = { ...options, storage: STORAGE.sqlite, addsSpellings: true }
    this.walker = new TableWalker(this.policy, { previous: EMPTY_SCHEMA })
  }

  beginDocument(): void {
    this.walker?.closeOpenElements()
    this.walker?.beginDocument(undefined)
  }

  /** The range must not split a start tag. */
  addTokens(tape: Tape, from: number, to: number): void {
    this.unlessTooLarge((walker) => {
      walker.walk(tape, from, to, 'within')
      walker.cutPendingText(CHUNK_SIZE)
    })
  }

  /** The tables, and the type of each path's column. There are none if there are too many paths. */
  describe(): { tables: TypedTableSummary[]; types: Map<string, ValueType> } {
    const layout = this.unlessTooLarge(({ facts }) => layOut(withListsMerged(facts), EMPTY_SCHEMA, this.policy))
    return {
      tables: layout ? describeTables(withParts(layout.schema, WIDTH_LIMITS.sqlite), layout.counts) : [],
      types: new Map(layout?.values.map(({ path, type }) => [path, type.type])),
    }
  }

  private unlessTooLarge<Result>(work: (walker: TableWalker) => Result): Result | undefined {
    try {
      return this.walker && work(this.walker)
    } catch (error) {
      if (!(error instanceof XmlError)) throw error
      return (this.walker = undefined)
    }
  }
}

/** The first elements of a numbered list were taken for fields. Their facts go to the list, since the input is read only once. */
function withListsMerged(facts: Facts): Facts {
  const lists = new Set(
    facts.filter(({ step }) => step.isNumbered).map(({ parent, step }) => `${parent} ${stepKey(step)}`),
  )
  return facts.map((one) => {
    const step = numberedStep(one.step)
    return step && lists.has(`${one.parent} ${stepKey(step)}`) ? { ...one, step } : one
  })
}
