import { ByteBuilder } from '../core/byte-builder.js'
import { XmlError } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { EventHead, EventKind } from '../parser/index.js'
import { castTo, Fit, fitOf } from '../records/mapping/column-type.js'
import { EVENT_WORDS, isClose, kindOf, startOf, type EventBatch } from '../records/mapping/event-buffer.js'
import type { PathNode } from '../records/mapping/path-tree.js'
import type { RowBatch } from '../records/row-batch.js'
import { badValue } from '../records/type-converter.js'
import { endOfTrimmed, startOfTrimmed } from '../text/characters.js'
import { withCommas } from '../text/printable.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { Column, Mapping, Table } from './mapping.js'
import { OpenRow, TableRows } from './table-rows.js'

/** What the mapping says of one path. */
interface PathPlan {
  rows: TableRows | undefined
  link: Column | undefined
  column: Column | undefined
  misfitColumn: Column | undefined
  /** Whether every value goes into `column` as it is. */
  isPlain: boolean
}

/** An element that is open. The objects are reused. */
class OpenElement {
  id = 0
  plan = NO_PLAN
  /** The innermost row, which is `ownRow` if the element has a table. */
  row: OpenRow | undefined
  readonly ownRow = new OpenRow()
  isInRecord = false
  children = 0
  /** Where its text starts in `sentence`, once it has a child. */
  textStart = -1
  ownText: ByteBuilder | undefined
}

const NO_PLAN: PathPlan = {
  rows: undefined,
  link: undefined,
  column: undefined,
  misfitColumn: undefined,
  isPlain: true,
}
const EMPTY = Buffer.alloc(0)
/** Rows are passed on when they have this many entries of cells, or this many bytes beyond those of their events. */
const FULL_CELLS = 512 * 1024
const FULL_BYTES = 2 * 1024 * 1024

/** Puts the values of resolved events into rows, by a mapping. */
export class RowAssembler {
  /** How many values each table lost with rows that `select` left out. */
  readonly leftOut = new Map<Table, number>()
  private plans: PathPlan[] = []
  private readonly tables = new Map<Table, TableRows>()
  /** The tables that have rows waiting. */
  private readonly waiting = new Set<TableRows>()
  private readonly bytes = new ByteBuilder()
  /** The text of the open elements that have children and take their text too. */
  private readonly sentence = new ByteBuilder()
  private sentences = 0
  private readonly stack = [new OpenElement()]
  private depth = 0
  private cellCount = 0
  private source: Buffer | undefined
  private readonly isDocument: boolean
  private readonly isNarrowed: boolean
  private readonly trims: boolean

  constructor(
    private readonly mapping: Mapping,
    private readonly maxTextSize: number,
  ) {
    const { preset, isNarrowed = false, trim = false } = mapping.options
    this.isDocument = preset === 'document'
    this.isNarrowed = isNarrowed
    this.trims = trim
  }

  /** The paths of the open elements that have had a child. */
  get openParents(): number[] {
    return this.stack.slice(1, this.depth + 1).flatMap(({ children, id }) => (children > 0 ? id : []))
  }

  /** Takes in the mapping's tables and columns. Call it first, and between batches whenever the mapping has grown. */
  update(): void {
    const { tree, tables, tableAt, columnAt, misfitColumnAt } = this.mapping
    for (const table of tables) getOrMake(this.tables, table, () => new TableRows(table, this.bytes)).update()
    const kept = (column: Column | undefined): Column | undefined => (column?.isDropped ? undefined : column)
    this.plans = tree.nodes.map((edge) => {
      const node = edge.sameAs ?? edge
      const [column, misfitColumn] = [kept(columnAt.get(node)), kept(misfitColumnAt.get(node))]
      const isPlain = !misfitColumnAt.has(node) && !(column?.isCast && column.type !== 'text')
      const link = edge.sameAs && columnAt.get(edge)
      return { rows: this.tables.get(tableAt.get(node) as Table), link, column, misfitColumn, isPlain }
    })
    for (const element of this.stack.slice(1, this.depth + 1)) element.plan = this.plans[element.id]
  }

  /** The rows that some events complete. Each batch lasts until the next is asked for. */
  *assemble({ words, bytes }: EventBatch): Generator<[Table, RowBatch]> {
    this.bytes.clear()
    this.bytes.addBytes(bytes)
    for (let at = 0; at < words.length;) {
      at = this.run(words, at, bytes.length + FULL_BYTES)
      for (let depth = this.depth; depth > 0; depth--)
        if (this.stack[depth].plan.rows) this.stack[depth].ownRow.setAside()
      for (const rows of this.waiting) yield [rows.table, rows.take()]
      this.waiting.clear()
      this.cellCount = 0
      this.bytes.size = bytes.length
    }
  }

  /** Takes events until the rows are full, and returns the index of the next. */
  private run(words: Int32Array, at: number, fullSize: number): number {
    const { plans, stack } = this
    for (let start = startOf(words, at); at < words.length; at += EVENT_WORDS) {
      const head = words[at]
      const end = words[at + 1]
      const kind = kindOf(head)
      const id = head >>> EventHead.IdShift
      const element = stack[this.depth]
      if (kind === EventKind.Attribute) this.put(plans[id] ?? NO_PLAN, element.row as OpenRow, start, end)
      else if (isClose(kind)) {
        this.close(element, kind, start, end, head)
        if (this.cellCount > FULL_CELLS || this.bytes.size > fullSize) return at + EVENT_WORDS
      } else if (kind === EventKind.Source)
        this.source = start < end ? Buffer.from(this.bytes.bytes.subarray(start, end)) : undefined
      else if (kind !== EventKind.Ignored) {
        element.children++
        if (this.sentences > 0 || element.plan.column) this.addText(element, start, end, head)
        if (kind !== EventKind.Excluded) this.open(element, id, kind === EventKind.OpenRecord)
      }
      start = end
    }
    return at
  }

  private open(parent: OpenElement, id: number, isRecord: boolean): void {
    const element = (this.stack[++this.depth] ??= new OpenElement())
    const plan = (element.plan = this.plans[id] ?? NO_PLAN)
    element.id = id
    element.children = 0
    element.textStart = -1
    element.isInRecord = isRecord || parent.isInRecord
    element.row = parent.row
    if (plan.rows) {
      element.row = element.ownRow.begin(plan.rows, parent.row, plan.link, parent.children)
      this.cellCount += plan.rows.stride
    }
    if (plan.rows ? !this.isNarrowed || element.isInRecord || this.depth === 1 : isRecord) element.row?.number()
  }

  /** Takes the text before a tag, in an element that has children. */
  private addText(element: OpenElement, start: number, end: number, head: number): void {
    const { column } = element.plan
    if (column?.isOwnText) {
      const isKept = !this.isDocument || (head & EventHead.Blank) === 0
      if (isKept) this.gather((element.ownText ??= new ByteBuilder()), start, end, element)
    } else if (column && element.textStart < 0) {
      element.textStart = this.sentence.size
      this.sentences++
    }
    if (this.sentences > 0) this.gather(this.sentence, start, end, element)
  }

  private gather(text: ByteBuilder, start: number, end: number, { id }: OpenElement): void {
    text.addRange(this.bytes.bytes, start, end)
    if (text.size <= this.maxTextSize) return
    const path = this.mapping.pathOf(this.mapping.tree.nodes[id])
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `The text in or around ${path} is larger than ${withCommas(this.maxTextSize)} bytes`,
    )
  }

  private close(element: OpenElement, kind: EventKind, start: number, end: number, head: number): void {
    const { plan, row } = element
    if (kind >= EventKind.CloseMixed) this.closeParent(element, kind, start, end, head)
    else {
      if (this.sentences > 0) this.gather(this.sentence, start, end, element)
      if (kind === EventKind.Close) this.put(plan, row as OpenRow, start, end)
    }
    this.depth--
    if (!plan.rows) return
    if (element.ownRow.id === 0)
      this.leftOut.set(plan.rows.table, (this.leftOut.get(plan.rows.table) ?? 0) + element.ownRow.discard())
    else {
      this.cellCount += element.ownRow.finish(this.source)
      if (plan.rows.finished === 1) this.waiting.add(plan.rows)
    }
  }

  private closeParent(element: OpenElement, kind: EventKind, start: number, end: number, head: number): void {
    const { plan, textStart, ownText } = element
    if (this.sentences > 0 || plan.column) this.addText(element, start, end, head)
    if (!plan.column) return
    const { bytes, sentence } = this
    const text = plan.column.isOwnText ? (ownText?.view ?? EMPTY) : sentence.view.subarray(textStart)
    if (kind === EventKind.CloseMixed || (this.isDocument && !plan.column.isOwnText)) {
      bytes.addBytes(text)
      this.put(plan, element.row as OpenRow, bytes.size - text.length, bytes.size)
    }
    if (plan.column.isOwnText) ownText?.clear()
    else if (--this.sentences === 0) sentence.clear()
  }

  private put(plan: PathPlan, row: OpenRow, start: number, end: number): void {
    const { column } = plan
    if (column === undefined) return
    if (this.trims) end = endOfTrimmed(this.bytes.bytes, (start = startOfTrimmed(this.bytes.bytes, start, end)), end)
    if (plan.isPlain) row.set(column, start, end)
    else this.putChecked(column, plan.misfitColumn, row, start, end)
  }

  /** Puts a value that has to be converted, or that may not fit its column. */
  private putChecked(column: Column, misfitColumn: Column | undefined, row: OpenRow, start: number, end: number): void {
    const { bytes, mapping } = this
    const { storage = 'sqlite', decimalComma } = mapping.options
    let fit = column.isCast && decimalComma ? Fit.None : fitOf(column, storage, bytes.bytes, start, end)
    if (fit !== Fit.None) row.set(column, start, end)
    else if (column.isCast) {
      const value = bytes.bytes.toString('utf8', start, end)
      try {
        const [cast, castStart] = [castTo(column, storage, value, mapping.options), bytes.size]
        if (cast !== null) bytes.addText(cast)
        if (cast !== null) row.set(column, castStart, bytes.size)
        fit = Fit.Exact
      } catch (error) {
        const node = column.node as PathNode
        if (!(error instanceof ValueParseError && mapping.misfitColumnAt.has(node)))
          throw badValue(mapping.pathOf(node), value, error)
      }
    }
    if (fit !== Fit.Exact && misfitColumn) row.set(misfitColumn, start, end)
  }
}
