// Puts the values of events into the rows of a schema. It decides nothing.
import { ByteBuilder } from '../../core/byte-builder.js'
import { getOrMake } from '../../core/objects.js'
import { EventHead, EventKind } from '../../parser/index.js'
import {
  BATCH_SIZE,
  EVENT_WORDS,
  kindOf,
  sizeUpTo,
  startOf,
  type EventBatch,
} from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import { CellConverter } from '../../types/conversion.js'
import { EMPTY_SCHEMA, type Schema } from '../schema/schema.js'
import { STORAGE, type Storage, type ValueOptions } from '../../types/types.js'
import { CellFiller } from './cell-filler.js'
import type { Deletion } from './deletions.js'
import { KernelShredder, type CountedRows } from './kernel-shredder.js'
import { OpenElement } from './open-element.js'
import { PathPlans, type PathPlan } from './path-plans.js'
import { TableKernel } from './table-kernel.js'
import { TableRows, type OpenRow, type TableBatch } from './table-rows.js'
import { TextGatherer, type TextOptions } from './text-gatherer.js'

/** The options of a `Shredder`. */
export interface ShredOptions extends ValueOptions, TextOptions {
  storage?: Storage
  trim?: boolean
  /** Whether only the selected elements and their ancestors get rows. */
  isNarrowed?: boolean
  /** Whether the schema may yet grow, so that an element that is still open may get a column. */
  mayGrow?: boolean
  /** The last `_id` of each table that has had rows. */
  lastIds?: ReadonlyMap<string, number>
}

/** Where a shredder is, as plain data from which another can go on with whole elements. */
export interface ShredderState {
  open: { id: number; rowId: number; children: number; isInRecord: boolean }[]
  lastIds: number[]
  source: Uint8Array | undefined
}

const EMPTY = Buffer.alloc(0)
/** Rows are passed on when they have this many entries of cells, or this many bytes beyond those of their events. */
const FULL_CELLS = 512 * 1024
const FULL_BYTES = 2 * 1024 * 1024

/** Turns batches of resolved events into batches of rows. */
export class Shredder {
  /** By the name of their table. */
  readonly tables = new Map<string, TableRows>()
  /** How many values each table lost with rows that `select` left out. */
  readonly leftOut = new Map<TableRows, number>()
  onDeletion: ((deletion: Deletion) => void) | undefined
  private plans!: PathPlans
  /** The tables of the schema, by their rank. */
  private ranked: TableRows[] = []
  private kernelShredder: KernelShredder | undefined
  private readonly converter: CellConverter
  /** The tables that have rows waiting. */
  private readonly waiting = new Set<TableRows>()
  private readonly bytes = new ByteBuilder()
  private readonly texts: TextGatherer
  private readonly cells: CellFiller
  private readonly stack = [new OpenElement()]
  private depth = 0
  /** The size of the earlier batches. */
  private position = 0
  private cellCount = 0
  private source: Buffer | undefined
  // Read off the options, whose shape varies.
  private readonly isNarrowed: boolean

  constructor(
    private readonly tree: PathTree,
    private readonly options: ShredOptions,
  ) {
    this.isNarrowed = options.isNarrowed ?? false
    this.converter = new CellConverter(options.storage ?? STORAGE.sqlite, options)
    this.texts = new TextGatherer(tree, this.bytes, options)
    this.cells = new CellFiller(this.bytes, this.converter, options.trim ?? false)
    this.adopt(EMPTY_SCHEMA)
  }

  /** Takes a schema, or goes on with one that has further tables and columns. Call it between batches. */
  adopt(schema: Schema): void {
    for (const [rank, table] of schema.tables.entries()) {
      const begin = (): TableRows => new TableRows(this.bytes, this.options.lastIds?.get(table.name) ?? 0)
      getOrMake(this.tables, table.name, begin).adopt(table, rank)
    }
    const { stack } = this
    this.plans = new PathPlans(schema, this.tree, this.tables, this.converter)
    this.ranked = schema.tables.map(({ name }) => this.tables.get(name) as TableRows)
    this.kernelShredder?.adopt(this.plans, this.ranked)
    stack[0].plan = this.plans.top
    for (let depth = 1; depth <= this.depth; depth++)
      stack[depth].plan = this.plans.below(stack[depth - 1].plan, stack[depth].id)
  }

  /** The rows that some events complete, in rounds. The batches of a round share their bytes, and last until the next. */
  *shred(events: EventBatch): Generator<TableBatch[]> {
    const counted = events.words.length >= TableKernel.leastWords ? this.count(events) : undefined
    const kernel = this.kernelShredder
    if (counted && kernel?.canShred(events, counted)) yield this.shredInKernel(events, counted, kernel)
    else yield* this.shredPlainly(events)
  }

  /**
   * Goes on as if it had shredded some events, and returns its state before them. It does so only if they are whole elements
   * that add nothing to a row that is open, so that another shredder can make their rows.
   */
  handOver(events: EventBatch): ShredderState | undefined {
    const counted = this.count(events)
    if (!counted) return undefined
    const state = {
      open: this.openElements.map(({ id, ownRow, children, isInRecord }) => ({
        id,
        rowId: ownRow.id,
        children,
        isInRecord,
      })),
      lastIds: this.ranked.map(({ lastId }) => lastId),
      source: this.source,
    }
    this.pass(events, counted)
    return state
  }

  /** Takes over from a shredder with the same schema and paths, for the events that it has handed over. */
  resume({ open, lastIds, source }: ShredderState): void {
    this.depth = 0
    for (const { id, rowId, children, isInRecord } of open) {
      this.open(this.stack[this.depth], (id << EventHead.IdShift) | EventKind.OpenAncestor, this.position)
      const element = Object.assign(this.stack[this.depth], { children, isInRecord, takesText: false })
      element.ownRow.id = rowId
    }
    this.setOpenRowsAside()
    for (const rows of this.ranked) rows.lastId = lastIds[rows.rank]
    this.setSource(source ?? EMPTY)
  }

  private get openElements(): OpenElement[] {
    return this.stack.slice(1, this.depth + 1)
  }

  private setOpenRowsAside(): void {
    for (const { row, ownRow } of this.openElements.reverse()) if (row === ownRow) row.setAside()
  }

  private *shredPlainly({ words, bytes }: EventBatch): Generator<TableBatch[]> {
    this.bytes.clear()
    this.bytes.addBytes(bytes)
    for (let at = 0; at < words.length;) {
      at = this.run(words, at, bytes.length + FULL_BYTES)
      this.setOpenRowsAside()
      yield this.parentsFirst().map((rows) => ({ table: rows.table, batch: rows.take() }))
      this.waiting.clear()
      this.cellCount = 0
      this.bytes.size = bytes.length
    }
    this.position += sizeUpTo(words.length, bytes.length)
  }

  /** Undefined unless the events are whole elements that add nothing to a row that is open. */
  private count(events: EventBatch): CountedRows | undefined {
    const parent = this.stack[this.depth]
    const mayTakeText = this.texts.gathering.length > 0 || (parent.takesText && parent.children === 0)
    if (mayTakeText || this.openElements.some(({ row }) => row?.id === 0)) return undefined
    if (!this.kernelShredder) {
      this.kernelShredder = new KernelShredder(this.tree, this.bytes, this.options)
      this.kernelShredder.adopt(this.plans, this.ranked)
    }
    return this.kernelShredder.count(events, parent.plan, this.isNarrowed && !parent.isInRecord)
  }

  /** Moves past events that have been counted. */
  private pass(events: EventBatch, counted: CountedRows): void {
    for (const rows of this.ranked) {
      rows.lastId += counted.rows[rows.rank]
      rows.count += counted.rows[rows.rank]
    }
    if (counted.source) this.setSource(counted.source)
    this.stack[this.depth].children += counted.children
    this.position += sizeUpTo(events.words.length, events.bytes.length)
  }

  private shredInKernel(events: EventBatch, counted: CountedRows, kernel: KernelShredder): TableBatch[] {
    const { words } = events
    const { row, children } = this.stack[this.depth]
    const around = { rowId: row?.id ?? 0, children, source: this.source }
    const batches = kernel.shred(events, counted, around, (plan, deferredRow, from, to) => {
      if (from === to) this.cells.put(plan, deferredRow, startOf(words, to), words[to + 1])
      else this.putElement(plan, deferredRow, words, from, to)
    })
    this.pass(events, counted)
    return batches
  }

  /** Puts the text of an element with children into its cell. The plan of the children is left out, since they have their rows. */
  private putElement(plan: PathPlan, row: OpenRow, words: Int32Array, open: number, close: number): void {
    const element = (this.stack[++this.depth] ??= new OpenElement())
    element.id = words[open] >>> EventHead.IdShift
    element.plan = plan.withoutChildren ??= { ...plan, node: undefined }
    element.row = row
    element.children = 0
    element.position = this.position + sizeUpTo(open, words[open + 1])
    element.isAncestor = false
    element.takesText = true
    this.run(words, open + EVENT_WORDS, Infinity, close + EVENT_WORDS)
  }

  private setSource(name: Uint8Array): void {
    this.source = name.length > 0 ? Buffer.from(name) : undefined
  }

  private parentsFirst(): TableRows[] {
    return [...this.waiting].sort((left, right) => left.rank - right.rank)
  }

  /** Rows are passed on between records if possible, so that a record's row comes with those inside it. */
  private isFull(fullSize: number): boolean {
    const slack = this.depth === 0 || this.stack[this.depth].isAncestor ? 1 : 2
    return this.cellCount > slack * FULL_CELLS || this.bytes.size > slack * fullSize
  }

  /** Takes events until the rows are full, and returns the index of the next. */
  private run(words: Int32Array, at: number, fullSize: number, stop = words.length): number {
    const { plans, stack, texts } = this
    const { gathering } = texts
    for (let start = startOf(words, at); at < stop; at += EVENT_WORDS) {
      const head = words[at]
      const end = words[at + 1]
      const kind = kindOf(head)
      const element = stack[this.depth]
      if (kind === EventKind.Attribute) {
        const id = head >>> EventHead.IdShift
        this.cells.put(plans.below(element.plan, id), element.row as OpenRow, start, end)
        if (gathering.length > 0) this.texts.prose.addAttribute(this.tree.nodes[id].step, this.bytes.bytes, start, end)
      } else if (kind === EventKind.Close || kind >= EventKind.CloseNil) {
        if (gathering.length > 0 || (element.takesText && element.children > 0))
          texts.addText(element, words, at, this.position)
        if (element.isAncestor) this.placeLast(element, this.position + sizeUpTo(at, end))
        this.close(element, kind, start, end)
        if ((this.cellCount > FULL_CELLS || this.bytes.size > fullSize) && this.isFull(fullSize))
          return at + EVENT_WORDS
      } else if (kind <= EventKind.Excluded) {
        element.children++
        if (gathering.length > 0 || element.takesText) texts.addText(element, words, at, this.position)
        if (kind !== EventKind.Excluded) this.open(element, head, this.position + sizeUpTo(at, end))
      } else if (kind === EventKind.Source) this.setSource(this.bytes.bytes.subarray(start, end))
      else if (kind === EventKind.Deletion)
        this.onDeletion?.(JSON.parse(this.bytes.bytes.toString('utf8', start, end)) as Deletion)
      start = end
    }
    return at
  }

  private open(parent: OpenElement, head: number, position: number): void {
    const id = head >>> EventHead.IdShift
    const isRecord = kindOf(head) === EventKind.OpenRecord
    const element = (this.stack[++this.depth] ??= new OpenElement())
    const plan = (element.plan = this.plans.below(parent.plan, id))
    element.id = id
    element.children = 0
    element.position = position
    element.isAncestor = kindOf(head) === EventKind.OpenAncestor
    element.takesText = plan.column !== undefined || (element.isAncestor && this.options.mayGrow === true)
    element.isInRecord = isRecord || parent.isInRecord
    element.row = parent.row
    if (plan.rows) {
      element.row = element.ownRow.begin(plan.rows, parent.row, plan.linkIndex, parent.children)
      this.cellCount += plan.rows.stride
    }
    if (plan.rows ? !this.isNarrowed || element.isInRecord || this.depth === 1 : isRecord) element.row?.number()
    if (this.texts.gathering.length === 0) return
    const { step, markup } = this.tree.nodes[id]
    this.texts.prose.open(step, markup, this.tree.nodes[parent.id].step)
  }

  /** The row of a long element comes after the rows within it, whether or not a batch has ended inside it. */
  private placeLast({ row, ownRow, position }: OpenElement, end: number): void {
    if (row === ownRow && end - position >= BATCH_SIZE) row.setAside()
  }

  private close(element: OpenElement, kind: EventKind, start: number, end: number): void {
    const { row, ownRow } = element
    if (kind === EventKind.Close) this.cells.put(element.plan, row as OpenRow, start, end)
    else if (element.takesText && element.children > 0) {
      const text = this.texts.end(element, kind)
      if (text) this.cells.putProse(element.plan, row as OpenRow, text)
    }
    if (this.texts.gathering.length > 0) {
      const { step, markup } = this.tree.nodes[element.id]
      this.texts.prose.close(step, markup)
    }
    this.depth--
    if (row !== ownRow) return
    const { rows } = ownRow
    if (ownRow.id === 0) this.leftOut.set(rows, (this.leftOut.get(rows) ?? 0) + ownRow.discard())
    else {
      this.cellCount += ownRow.finish(this.source)
      if (rows.finished === 1) this.waiting.add(rows)
    }
  }
}
