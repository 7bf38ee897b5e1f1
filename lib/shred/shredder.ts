// Puts the values of events into the rows of a schema. It decides nothing.
import { ByteBuilder } from '../core/byte-builder.js'
import { XmlError } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { EventHead, EventKind } from '../parser/index.js'
import { BATCH_SIZE, EVENT_WORDS, kindOf, sizeUpTo, startOf, type EventBatch } from '../records/events/event-buffer.js'
import { LONGEST_PROSE } from '../records/events/path-resolver.js'
import type { PathTree } from '../records/events/path-tree.js'
import type { RowBatch } from '../records/row-batch.js'
import { badValue, CellConverter, Fit } from '../schema/conversion.js'
import { pathOf, showPath, type Path } from '../schema/path.js'
import { EMPTY_SCHEMA, type Column, type Preset, type Schema, type Table } from '../schema/schema.js'
import { STORAGE, type Storage, type ValueOptions } from '../schema/types.js'
import { Byte } from '../text/ascii.js'
import { endOfTrimmed, isSpace, startOfTrimmed } from '../text/characters.js'
import { withCommas } from '../text/printable.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { Deletion } from './deletions.js'
import { NO_PLAN, PathPlans, type PathPlan } from './path-plans.js'
import { InnerXml, Prose, ReadableProse } from './prose.js'
import { countRows } from './row-counter.js'
import { NO_COLUMN, OpenRow, TableRows } from './table-rows.js'

/** The options of a `Shredder`. */
export interface ShredOptions extends ValueOptions {
  preset: Preset
  storage?: Storage
  trim?: boolean
  markup?: 'text' | 'keep'
  /** Whether only the selected elements and their ancestors get rows. */
  isNarrowed?: boolean
  /** Whether the schema may yet grow, so that an element that is still open may get a column. */
  mayGrow?: boolean
  maxTextSize: number
  /** The last `_id` of each table that has had rows. */
  lastIds?: ReadonlyMap<string, number>
}

/** Rows of one table. */
export interface TableBatch {
  table: Table
  batch: RowBatch
}

/** Where a shredder is, as plain data from which another can go on with whole elements. */
export interface ShredderState {
  open: { id: number; rowId: number; children: number; isInRecord: boolean }[]
  lastIds: number[]
  source: Uint8Array | undefined
}

/** An element that is open. The objects are reused. */
class OpenElement {
  /** That of its path. */
  id = 0
  plan = NO_PLAN
  /** The innermost row, which is `ownRow` if the element has a table. */
  row: OpenRow | undefined
  readonly ownRow = new OpenRow()
  isInRecord = false
  isAncestor = false
  children = 0
  /** The size of all events before it. */
  position = 0
  /** Whether its text is needed if it proves to have children, and whether the prose has that text now. */
  takesText = false
  isGathering = false
  ownText: ByteBuilder | undefined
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
  private readonly converter: CellConverter
  /** The tables that have rows waiting. */
  private readonly waiting = new Set<TableRows>()
  private readonly bytes = new ByteBuilder()
  private readonly prose: Prose
  /** The elements whose text the prose has, from the outermost on. */
  private readonly gathering: OpenElement[] = []
  private readonly stack = [new OpenElement()]
  private depth = 0
  /** The size of the earlier batches. */
  private position = 0
  private cellCount = 0
  private source: Buffer | undefined
  // Read off the options, whose shape varies.
  private readonly isDocument: boolean
  private readonly isNarrowed: boolean
  private readonly trims: boolean

  constructor(
    private readonly tree: PathTree,
    private readonly options: ShredOptions,
  ) {
    this.isDocument = options.preset === 'document'
    this.isNarrowed = options.isNarrowed ?? false
    this.trims = options.trim ?? false
    this.converter = new CellConverter(options.storage ?? STORAGE.sqlite, options)
    this.prose = !this.isDocument ? new Prose() : options.markup === 'keep' ? new InnerXml() : new ReadableProse()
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
    stack[0].plan = this.plans.top
    for (let depth = 1; depth <= this.depth; depth++)
      stack[depth].plan = this.plans.below(stack[depth - 1].plan, stack[depth].id)
  }

  /** The rows that some events complete, in rounds. The batches of a round share their bytes, and last until the next. */
  *shred({ words, bytes }: EventBatch): Generator<TableBatch[]> {
    this.bytes.clear()
    this.bytes.addBytes(bytes)
    for (let at = 0; at < words.length;) {
      at = this.run(words, at, bytes.length + FULL_BYTES)
      for (const { row, ownRow } of this.stack.slice(1, this.depth + 1).reverse()) if (row === ownRow) row.setAside()
      yield this.parentsFirst().map((rows) => ({ table: rows.table, batch: rows.take() }))
      this.waiting.clear()
      this.cellCount = 0
      this.bytes.size = bytes.length
    }
    this.position += sizeUpTo(words.length, bytes.length)
  }

  /**
   * Goes on as if it had shredded some events, and returns its state before them. It does so only if they are whole elements
   * that add nothing to a row that is open, so that another shredder can make their rows.
   */
  handOver(events: EventBatch): ShredderState | undefined {
    const parent = this.stack[this.depth]
    const open = this.stack.slice(1, this.depth + 1)
    const mayTakeText = this.gathering.length > 0 || (parent.takesText && parent.children === 0)
    if (mayTakeText || open.some(({ row }) => row?.id === 0)) return undefined
    const tables = [...this.tables.values()]
    const counted = countRows(events, this.plans, parent.plan, tables.length, this.isNarrowed && !parent.isInRecord)
    if (!counted) return undefined
    const state = {
      open: open.map(({ id, ownRow, children, isInRecord }) => ({ id, rowId: ownRow.id, children, isInRecord })),
      lastIds: [] as number[],
      source: this.source,
    }
    for (const rows of tables) {
      state.lastIds[rows.rank] = rows.lastId
      rows.lastId += counted.rows[rows.rank]
      rows.count += counted.rows[rows.rank]
    }
    if (counted.source) this.setSource(counted.source)
    parent.children += counted.children
    this.position += sizeUpTo(events.words.length, events.bytes.length)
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
    for (const rows of this.tables.values()) rows.lastId = lastIds[rows.rank]
    this.setSource(source ?? EMPTY)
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
  private run(words: Int32Array, at: number, fullSize: number): number {
    const { plans, stack, gathering } = this
    for (let start = startOf(words, at); at < words.length; at += EVENT_WORDS) {
      const head = words[at]
      const end = words[at + 1]
      const kind = kindOf(head)
      const element = stack[this.depth]
      if (kind === EventKind.Attribute) {
        const id = head >>> EventHead.IdShift
        this.put(plans.below(element.plan, id), element.row as OpenRow, start, end)
        if (gathering.length > 0) this.prose.addAttribute(this.tree.nodes[id].step, this.bytes.bytes, start, end)
      } else if (kind === EventKind.Close || kind >= EventKind.CloseNil) {
        if (gathering.length > 0 || (element.takesText && element.children > 0)) this.addText(element, words, at)
        if (element.isAncestor) this.placeLast(element, this.position + sizeUpTo(at, end))
        this.close(element, kind, start, end)
        if ((this.cellCount > FULL_CELLS || this.bytes.size > fullSize) && this.isFull(fullSize))
          return at + EVENT_WORDS
      } else if (kind <= EventKind.Excluded) {
        element.children++
        if (gathering.length > 0 || element.takesText) this.addText(element, words, at)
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
    if (this.gathering.length === 0) return
    const { step, markup } = this.tree.nodes[id]
    this.prose.open(step, markup, this.tree.nodes[parent.id].step)
  }

  /** Takes the text before a tag, for the element that it lies in and for those around that. */
  private addText(element: OpenElement, words: Int32Array, at: number): void {
    const { gathering, prose } = this
    const [start, end] = [startOf(words, at), words[at + 1]]
    if (element.takesText && element.children > 0) {
      if (!this.isDocument || (words[at] & EventHead.Blank) === 0) this.addOwnText(element, start, end)
      const isFirst = element.children === 1 && kindOf(words[at]) <= EventKind.Excluded
      if (isFirst && !element.plan.column?.isOwnText) {
        element.isGathering = gathering.push(element) > 0
        prose.begin()
      }
    }
    // The resolver takes such an element for a list, by the same measure.
    const oldest = this.isDocument ? this.position + sizeUpTo(at, end) - LONGEST_PROSE : -Infinity
    while (gathering.length > 0 && gathering[0].position < oldest) {
      ;(gathering.shift() as OpenElement).isGathering = false
      prose.abandonOutermost()
    }
    if (gathering.length === 0) return
    prose.addText(this.bytes.bytes, start, end)
    this.checkSize(prose.size, element)
  }

  private addOwnText(element: OpenElement, start: number, end: number): void {
    const { bytes } = this.bytes
    const text = (element.ownText ??= new ByteBuilder())
    const wouldJoin = text.size > 0 && !isSpace(text.bytes[text.size - 1]) && !isSpace(bytes[start])
    if (wouldJoin && this.isDocument) text.addByte(Byte.Lf)
    text.addRange(bytes, start, end)
    this.checkSize(text.size, element)
  }

  private checkSize(size: number, { id }: OpenElement): void {
    const { maxTextSize } = this.options
    if (size <= maxTextSize) return
    const path = showPath(pathOf(this.tree.nodes[id]))
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `The text in or around ${path} is larger than ${withCommas(maxTextSize)} bytes`,
    )
  }

  /** The row of a long element comes after the rows within it, whether or not a batch has ended inside it. */
  private placeLast({ row, ownRow, position }: OpenElement, end: number): void {
    if (row === ownRow && end - position >= BATCH_SIZE) row.setAside()
  }

  private close(element: OpenElement, kind: EventKind, start: number, end: number): void {
    const { row, ownRow } = element
    if (kind === EventKind.Close) this.put(element.plan, row as OpenRow, start, end)
    else if (element.takesText && element.children > 0) this.closeParent(element, kind)
    if (this.gathering.length > 0) {
      const { step, markup } = this.tree.nodes[element.id]
      this.prose.close(step, markup)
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

  private closeParent(element: OpenElement, kind: EventKind): void {
    const { plan, ownText, isGathering } = element
    const { column } = plan
    const wholeText = isGathering ? this.prose.end() : undefined
    if (isGathering) (this.gathering.pop() as OpenElement).isGathering = false
    const hasText = kind === EventKind.CloseMixed || kind === EventKind.CloseList
    if (column && (hasText || (kind === EventKind.CloseFormatted && column.isMixed))) {
      const text = wholeText && kind !== EventKind.CloseList ? wholeText : (ownText?.view ?? EMPTY)
      this.putProse(plan, element.row as OpenRow, text)
    }
    ownText?.clear()
  }

  /** Prose is never a number, whatever its pieces would spell. */
  private putProse(plan: PathPlan, row: OpenRow, text: Buffer): void {
    const { bytes } = this
    const start = bytes.size
    bytes.addBytes(text)
    if (plan.column?.type === 'text') this.put(plan, row, start, bytes.size)
    else this.putMismatch(plan, row, start, bytes.size, new ValueParseError('has elements within it'))
  }

  private put(plan: PathPlan, row: OpenRow, start: number, end: number): void {
    const { column } = plan
    if (column === undefined) return
    if (this.trims) end = endOfTrimmed(this.bytes.bytes, (start = startOfTrimmed(this.bytes.bytes, start, end)), end)
    if (plan.isPlain) row.set(plan.columnIndex, start, end)
    else this.putConverted(plan, column, row, start, end)
  }

  private putConverted(plan: PathPlan, column: Column, row: OpenRow, start: number, end: number): void {
    const { converter } = this
    const { cell } = converter
    const { bytes } = this.bytes
    const fit = converter.convert(column, bytes, start, end)
    if (fit === Fit.Exact || fit === Fit.Partial) {
      if (cell.bytes === bytes) row.set(plan.columnIndex, cell.start, cell.end)
      else row.setCopy(plan.columnIndex, cell.bytes, cell.start, cell.end)
    }
    if (fit >= Fit.Partial) this.putMismatch(plan, row, start, end, converter.refusal)
  }

  private putMismatch(plan: PathPlan, row: OpenRow, start: number, end: number, refusal?: ValueParseError): void {
    const { path, type } = plan.column as Column & { path: Path }
    if (plan.mismatchIndex === NO_COLUMN) {
      const reason = refusal ?? new ValueParseError(`does not fit the type ${type}`)
      throw badValue(showPath(path), this.bytes.bytes.toString('utf8', start, end), reason)
    }
    row.set(plan.mismatchIndex, start, end)
    row.rows.countMismatches(plan.mismatchIndex)
  }
}
