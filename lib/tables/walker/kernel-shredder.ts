import { copyBytes, type ByteBuilder } from '../../core/byte-builder.js'
import { getOrMake } from '../../core/objects.js'
import { EVENT_WORDS, sizeUpTo, type EventBatch } from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import { NULL_CELL } from '../../records/row-batch.js'
import { Deferred, DIGITS_PER_ROW, Frame, Job, Plan, PlanFlag, TableState } from './kernel-layout.js'
import type { PathPlan, PathPlans } from './path-plans.js'
import { TableKernel, WORD } from './table-kernel.js'
import { NO_COLUMN, OpenRow, type TableBatch, type TableRows } from './table-rows.js'

/** What some whole elements hold. */
export interface CountedRows {
  /** By the rank of each table. */
  rows: number[]
  /** How many of the elements are outermost. */
  children: number
  /** The name of the last document that begins among them. */
  source: Buffer | undefined
  hasLinks: boolean
}

/** What lies around some elements: the id of the innermost row or 0, how many children came before, and the document's name. */
export interface Surroundings {
  rowId: number
  children: number
  source: Buffer | undefined
}

/** Rows in the kernel's memory. They last until it is next used. */
interface FilledRows {
  /** The events' bytes and some digits, with room for more. */
  bytes: Buffer
  size: number
  /** By the rank of each table. */
  cells: Int32Array[]
}

/** Fills a cell that the kernel has left, from the events between two indexes. */
export type DeferredFiller = (plan: PathPlan, row: OpenRow, from: number, to: number) => void

/** A larger batch has one large record, which the kernel's memory would have to keep room for. */
const LARGEST_BATCH = 4 * 1024 * 1024
/** The most entries of cells for one batch, since the kernel makes all its rows in one round. */
const MOST_CELLS = 2 * 1024 * 1024

/** Has a kernel count and make the rows of whole elements. */
export class KernelShredder {
  /** Its own, since its rows stay in the memory while they are written. */
  private readonly instance = new TableKernel({ resolvePlan: this.resolvePlan.bind(this) })
  private readonly arena = this.instance.arena
  /** Each plan has a key, which is its index here. */
  private planList: PathPlan[] = []
  private readonly keys = new Map<PathPlan, number>()
  private plans: PathPlans | undefined
  private pathCount = 0
  private tables: readonly TableRows[] = []
  /** The address after the plans and the tables, which stay from one batch to the next. */
  private batchStart = 0
  private cellAddresses: number[] = []
  private firstDeferred = 0
  private readonly deferredRow = new OpenRow()

  /** `bytes` is where the plain code puts the bytes of cells. */
  constructor(
    private readonly tree: PathTree,
    private readonly bytes: ByteBuilder,
    private readonly options: { trim?: boolean; maxTextSize: number },
  ) {
    this.arena.words[Job.Trims] = Number(options.trim ?? false)
  }

  /** Takes the plans of a schema, and its tables by their rank. */
  adopt(plans: PathPlans, tables: readonly TableRows[]): void {
    this.plans = plans
    this.tables = tables
    this.planList = []
    this.keys.clear()
    this.pathCount = 0
  }

  /**
   * Undefined unless the events are whole elements that each have a row or are dropped, with nothing but white space between
   * them. With `onlySelected`, each must also be one that `select` matched, since other rows may prove to be unwanted.
   */
  count({ words, bytes }: EventBatch, parent: PathPlan, onlySelected: boolean): CountedRows | undefined {
    const { arena, tables } = this
    if (sizeUpTo(words.length, bytes.length) > LARGEST_BATCH) return undefined
    if (this.pathCount < this.tree.nodes.length) this.layOutPlans()
    arena.release(this.batchStart)
    const first = this.instance.loadEvents(words, 0, words.length)
    const frames = arena.take((words.length / EVENT_WORDS + 1) * Frame.Count * WORD)
    const job = arena.words
    job[Job.HasLinks] = 0
    job[Job.Words] = first
    job[Job.WordsEnd] = first + words.byteLength
    job[Job.Frames] = frames
    job[Job.ParentKey] = this.keyOf(parent)
    job[Job.OnlySelected] = Number(onlySelected)
    job[Job.SourceEnd] = -1
    for (const { rank } of tables) job[this.tableAt(rank) + TableState.Rows] = 0
    const children = this.instance.exports.countRows()
    if (children < 0) return undefined
    return {
      rows: tables.map(({ rank }) => job[this.tableAt(rank) + TableState.Rows]),
      children,
      source: job[Job.SourceEnd] < 0 ? undefined : bytes.subarray(job[Job.SourceStart], job[Job.SourceEnd]),
      hasLinks: job[Job.HasLinks] !== 0,
    }
  }

  /** The kernel checks no size, so the events must be far within the limits. */
  canShred({ bytes }: EventBatch, { rows, hasLinks }: CountedRows): boolean {
    const cellCount = this.tables.reduce((sum, { rank, stride }) => sum + rows[rank] * stride, 0)
    return !hasLinks && cellCount <= MOST_CELLS && 16 * bytes.length <= this.options.maxTextSize
  }

  /** Makes the rows of the events that were counted last. Ids go on from each table's `lastId`, which stays as it is. */
  shred(events: EventBatch, counted: CountedRows, around: Surroundings, fillCell: DeferredFiller): TableBatch[] {
    const filled = this.fill(events, counted, around)
    const giveBack = this.lendToPlainCode(filled)
    try {
      this.fillDeferred(fillCell)
      const bytes = this.bytes.view
      return this.tables
        .filter(({ rank }) => counted.rows[rank] > 0)
        .map(({ table, cells, stride, rank }) => ({ table, batch: { bytes, cells, stride, rows: counted.rows[rank] } }))
    } finally {
      giveBack()
    }
  }

  /** Has the kernel's memory stand in for that of the plain code, until the function that it returns is called. */
  private lendToPlainCode(filled: FilledRows): () => void {
    const { bytes, tables } = this
    const own = { bytes: bytes.bytes, cells: tables.map(({ cells }) => cells) }
    Object.assign(bytes, { bytes: filled.bytes, size: filled.size })
    for (const rows of tables) rows.cells = filled.cells[rows.rank]
    return () => {
      Object.assign(bytes, { bytes: own.bytes, size: 0 })
      for (const rows of tables) rows.cells = own.cells[rows.rank]
    }
  }

  private fill({ words, bytes }: EventBatch, { rows }: CountedRows, around: Surroundings): FilledRows {
    const { arena, tables } = this
    const { source = Buffer.alloc(0) } = around
    const parentId = Buffer.from(around.rowId > 0 ? String(around.rowId) : '')
    const given = bytes.length + source.length + parentId.length
    // The host's prose and conversions seldom need more than the events have.
    const room = given + DIGITS_PER_ROW * rows.reduce((sum, count) => sum + count, 0) + bytes.length
    const start = arena.take(room)
    this.cellAddresses = tables.map(({ rank, stride }) => arena.take(rows[rank] * stride * WORD))
    this.firstDeferred = arena.take((words.length / EVENT_WORDS) * Deferred.Count * WORD)

    const job = arena.words
    job.fill(NULL_CELL, (this.cellAddresses[0] ?? this.firstDeferred) / WORD, this.firstDeferred / WORD)
    job[Job.Bytes] = start
    job[Job.Deferred] = this.firstDeferred
    job[Job.Children] = around.children
    job[Job.SourceStart] = bytes.length
    job[Job.SourceEnd] = job[Job.ParentIdStart] = bytes.length + source.length
    job[Job.ParentIdEnd] = around.rowId > 0 ? given : 0
    job[Job.BytesUsed] = given
    copyBytes(arena.bytes, start, bytes)
    copyBytes(arena.bytes, start + bytes.length, Buffer.concat([source, parentId]))
    for (const { rank, lastId } of tables) {
      arena.bytes.writeDoubleLE(lastId, (this.tableAt(rank) + TableState.LastId) * WORD)
      job[this.tableAt(rank) + TableState.NextRow] = this.cellAddresses[rank]
    }
    this.instance.exports.fillRows()
    const cells = tables.map(
      ({ rank, stride }) => new Int32Array(job.buffer, this.cellAddresses[rank], rows[rank] * stride),
    )
    return { bytes: arena.bytes.subarray(start, start + room), size: job[Job.BytesUsed], cells }
  }

  /** Goes through the cells that the last `fill` has left. */
  private fillDeferred(fillCell: DeferredFiller): void {
    const { words } = this.arena
    for (let at = this.firstDeferred / WORD; at < words[Job.Deferred] / WORD; at += Deferred.Count) {
      const rank = words[at + Deferred.Table]
      const slot = (words[at + Deferred.Row] - this.cellAddresses[rank]) >> 2
      const row = this.deferredRow.at(this.tables[rank], slot)
      fillCell(this.planList[words[at + Deferred.Key]], row, words[at + Deferred.From], words[at + Deferred.To])
    }
  }

  /** The index of a table's first word. */
  private tableAt(rank: number): number {
    return this.arena.words[Job.Tables] / WORD + rank * TableState.Count
  }

  private keyOf(plan: PathPlan): number {
    return getOrMake(this.keys, plan, () => this.planList.push(plan) - 1)
  }

  private layOutPlans(): void {
    const { arena, tables } = this
    this.pathCount = 2 * this.tree.nodes.length
    arena.release()
    const plans = arena.take(this.pathCount * Plan.Count * WORD)
    const states = arena.take(tables.length * TableState.Count * WORD)
    this.batchStart = arena.used
    const { words } = arena
    words.fill(-1, plans / WORD, states / WORD)
    words[Job.Plans] = plans
    words[Job.Tables] = states
    for (const { rank, stride, parentIndex, positionIndex, sourceIndex } of tables)
      words.set([stride * WORD, parentIndex, positionIndex, sourceIndex], this.tableAt(rank) + TableState.RowSize)
  }

  private resolvePlan(parentKey: number, id: number): void {
    const { words } = this.arena
    const plan = (this.plans as PathPlans).below(this.planList[parentKey], id)
    const at = words[Job.Plans] / WORD + id * Plan.Count
    words[at + Plan.ParentKey] = parentKey
    words[at + Plan.Key] = this.keyOf(plan)
    words[at + Plan.Table] = plan.rows?.rank ?? -1
    words[at + Plan.Column] = plan.columnIndex
    words[at + Plan.Flags] =
      (plan.isPlain ? 0 : PlanFlag.Converts) |
      (plan.column?.isMixed ? PlanFlag.IsMixed : 0) |
      (plan.linkIndex === NO_COLUMN ? 0 : PlanFlag.IsLink) |
      (plan.node ? 0 : PlanFlag.IsDropped)
  }
}
