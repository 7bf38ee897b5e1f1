// Has the kernel write rows straight from tokens. Whatever it declines goes through `RecordMapper`, with the same result.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { Kind, XSI_NAMESPACE, type Name } from '../../parser/index.js'
import { PLAN_TEXT_SIZE, Region, type Kernel, type RowHost } from '../../parser/kernel.js'
import { Head, Node, Resolved, RowFlag, RowStatus, Size, Slot } from '../../parser/memory-layout.js'
import { isSelective, matchesName } from '../../paths/step-matching.js'
import type { FieldPath, NameTest } from '../../paths/syntax.js'
import type { RecordRun, TakenRun } from '../../split/element-view.js'
import type { ColumnSet } from '../columns.js'
import type { RecordOptions } from '../record.js'
import type { ColumnPlan } from '../shaping/column-plan.js'
import { keyBelow } from '../shaping/element-events.js'

interface PlanNode {
  key: string
  /** With named columns: the steps below it. */
  below: { test: NameTest; isAttribute: boolean; node: number }[]
}

/** The form of a row that is not JSON, and the columns found so far if they are not named. */
export interface CellFormat {
  dialect: {
    delimiter: string
    lineEnd: string
    quote: string
    nullText: string
    guards: boolean
    isForExcel?: boolean
  }
  columns?: ColumnSet
}

/** Values as they are, set apart by characters that XML cannot hold. */
export const BARE_FORMAT = { delimiter: '\0', nullText: '\x01', lineEnd: '\n', quote: 'needed', guards: false } as const

const RECORD_NODE = 1
/** A larger record is left to the host, so that the kernel stays within its address space. */
const LARGEST_RECORD = 128 * 1024 * 1024
/** A row that is this many times as large as its record repeats its text, and is left to the host too. */
const LARGEST_GROWTH = 4
/** The bytes of an occurrence for each word of tokens. */
const OCCURRENCE_BYTES = 5

function isSimple({ up, steps, take }: FieldPath): boolean {
  const isPlain = (test: NameTest): boolean => test.local !== undefined && test.uri === undefined
  const isDeclaration = typeof take === 'object' && (take.prefix ?? take.local) === 'xmlns'
  const fits =
    typeof take === 'object' ? isPlain(take) && !isDeclaration : take === (steps.length > 0 ? 'text' : 'ownText')
  return up === 0 && fits && steps.every((step) => isPlain(step.name) && !isSelective(step))
}

/** Whether the kernel can follow the paths of these columns, and write this dialect. `cells` is given for CSV. */
export function suitsKernel(plan: ColumnPlan | undefined, cells?: CellFormat): boolean {
  if (cells && !/^[\t -~]$/.test(cells.dialect.delimiter)) return false
  const steps = plan?.columns.reduce((sum, { paths }) => sum + paths[0].steps.length + 1, 0) ?? 0
  return (
    steps < Size.MaxNodes / 2 && (plan?.columns.every(({ paths }) => paths.length === 1 && isSimple(paths[0])) ?? true)
  )
}

/** The row plan of one kernel. */
export class KernelRows implements RowHost {
  private readonly nodes: PlanNode[] = [{ key: '', below: [] }]
  /** The node of each named column. */
  private readonly columnNodes: number[] = []
  private readonly kernel: Kernel
  private textUsed = 0
  private isUsable = true
  /** Whether each prefix stands for the namespace of `xsi:nil`. The kernel remembers, so the answer must not change. */
  private readonly isXsi = new Map<string, boolean>([['xml', false]])

  /** `keys` are the names of the plan's columns in the output. */
  constructor(
    owner: { kernel: Kernel },
    private readonly options: RecordOptions,
    private readonly plan: ColumnPlan | undefined,
    keys: readonly string[] | undefined,
    private readonly cells: CellFormat | undefined,
  ) {
    const kernel = (this.kernel = owner.kernel)
    kernel.setRowHost(this)
    const dialect = cells?.dialect
    const flags: [unknown, RowFlag][] = [
      [!dialect, RowFlag.Json],
      [!plan, RowFlag.Discover],
      [options.trim, RowFlag.Trim],
      [(options.repeated ?? 'array') !== 'array', RowFlag.DeclineRepeats],
      [dialect === BARE_FORMAT, RowFlag.Bare | RowFlag.DeclineRepeats],
      [dialect?.quote === 'all', RowFlag.QuoteAll],
      [dialect?.quote === 'empty', RowFlag.QuoteEmpty],
      [dialect?.guards, RowFlag.Guard],
      [dialect?.isForExcel, RowFlag.Excel],
      [dialect?.lineEnd === '\r\n', RowFlag.Crlf],
    ]
    kernel.words[Slot.RowFlags] = flags.reduce((all, [isSet, flag]) => (isSet ? all | flag : all), 0)
    kernel.words[Slot.Delimiter] = dialect?.delimiter.charCodeAt(0) ?? 0
    ;[kernel.words[Slot.NullText], kernel.words[Slot.NullTextLength]] = this.store(dialect?.nullText ?? '')
    this.addNode(0, '')
    if (plan && keys) this.compile(plan, keys)
  }

  /** How many bytes the kernel has written. */
  get used(): number {
    return this.kernel.words[Slot.OutputUsed]
  }

  /** The bytes that the kernel has written. They last until it writes again. */
  takeOutput(): Buffer {
    const { bytes, words } = this.kernel
    const used = words[Slot.OutputUsed]
    words[Slot.OutputUsed] = 0
    return bytes.subarray(words[Slot.Output], words[Slot.Output] + used)
  }

  /** The same as text. */
  takeText(): string {
    const { bytes, words } = this.kernel
    const end = words[Slot.Output] + this.used
    words[Slot.OutputUsed] = 0
    return bytes.toString('utf8', words[Slot.Output], end)
  }

  /** Writes the row for the record at a token of the kernel's tape. Returns false if the host has to. */
  write(token: number): boolean {
    const { kernel, cells } = this
    const close = kernel.tape.close(token)
    const size = kernel.tape.end(close) - kernel.tape.start(token)
    if (!this.isUsable || size > LARGEST_RECORD) return false
    kernel.reserve(Region.Occurrences, (close - token) * OCCURRENCE_BYTES)
    const width = cells?.columns?.names.length ?? 0
    if (cells && !this.plan) {
      if (width > Size.MaxNodes) return false
      kernel.words[Slot.ColumnCount] = width
    }
    let status: RowStatus
    while (
      (status = kernel.exports.writeRow(token)) === RowStatus.OutputFull &&
      kernel.size(Region.Output) < this.used + LARGEST_GROWTH * size + PLAN_TEXT_SIZE
    ) {
      kernel.reserve(Region.Output, 2 * kernel.size(Region.Output))
    }
    return status === RowStatus.Written
  }

  /** Writes rows for as many as `most` records of the run after one that it has just written. */
  writeRun({ token, ready, largest }: RecordRun, most: number): TakenRun {
    const { kernel } = this
    kernel.reserve(Region.Occurrences, (ready - token) * OCCURRENCE_BYTES)
    const last = kernel.exports.writeRun(token, ready, Math.min(most, ready), Math.min(largest, LARGEST_RECORD))
    return { last, count: kernel.words[Slot.RunLength] }
  }

  /** Tells the plan which columns have had a value. */
  markMatched(): void {
    this.columnNodes.forEach((node, column) => {
      if (this.plan && this.kernel.words[this.wordOf(node, Node.Row)] !== 0) this.plan.matched[column] = true
    })
  }

  beforeRelease(): void {
    this.markMatched()
    this.columnNodes.length = 0
  }

  resolveName(parent: number, token: number): number {
    const { tape } = this.kernel
    const name = tape.name(token)
    const isAttribute = tape.kind(token) === Kind.Attribute
    const isNil = isAttribute && tape.has(token, Head.Prefixed) && name.local === 'nil' && this.isXsi.get(name.prefix)
    if (isNil === undefined) return Resolved.Decline
    if (this.plan) return this.resolveNamed(parent, name, isAttribute, isNil)
    if (isNil) return Resolved.Nil
    // A record with more paths than the limit is the host's to refuse.
    if (this.nodes.length >= Math.min(Size.MaxNodes - 1, this.options.maxColumns ?? DEFAULT_MAX_COLUMNS))
      return Resolved.Decline
    const node = this.addNode(parent, keyBelow(this.nodes[parent].key, (isAttribute ? '@' : '') + name.qualified))
    return this.isUsable ? node : Resolved.Decline
  }

  findColumn(node: number): number {
    return this.cells?.columns?.find(this.nodes[node].key || '#text') ?? -1
  }

  private resolveNamed(parent: number, name: Name, isAttribute: boolean, isNil: boolean): number {
    const fitting = this.nodes[parent].below.filter(
      (step) => step.isAttribute === isAttribute && matchesName(step.test, name),
    )
    if (fitting.length === 0) return isNil ? Resolved.Nil : Resolved.Ignore
    return fitting.length === 1 && !isNil ? fitting[0].node : Resolved.Decline
  }

  /** Learns of a prefix. Without this, a record with `nil` under that prefix is declined. */
  noteBinding(prefix: string, uri: string): void {
    const isXsi = uri === XSI_NAMESPACE
    if ((this.isXsi.get(prefix) ?? isXsi) !== isXsi || this.isXsi.size > Size.MaxNodes) this.isUsable = false
    else this.isXsi.set(prefix, isXsi)
  }

  private wordOf(node: number, word: Node): number {
    return (this.kernel.words[Slot.Nodes] >> 2) + node * Node.Count + word
  }

  /** Puts text where the kernel can copy it from, and gives its address and length. */
  private store(text: string): [number, number] {
    const length = Buffer.byteLength(text)
    if (this.textUsed + length > PLAN_TEXT_SIZE) this.isUsable = false
    if (!this.isUsable) return [0, 0]
    const address = this.kernel.planText + this.textUsed
    this.textUsed += this.kernel.bytes.write(text, address)
    return [address, length]
  }

  private setKey(node: number, key: string): void {
    const { words } = this.kernel
    if (!this.cells)
      [words[this.wordOf(node, Node.Key)], words[this.wordOf(node, Node.KeyLength)]] = this.store(
        `${JSON.stringify(key)}:`,
      )
  }

  private addNode(parent: number, key: string): number {
    const node = this.nodes.push({ key, below: [] }) - 1
    this.kernel.words[this.wordOf(node, Node.Row)] = 0
    this.kernel.words[this.wordOf(node, Node.Parent)] = parent
    this.kernel.words[this.wordOf(node, Node.Column)] = -1
    if (!this.plan) this.setKey(node, key || '#text')
    return node
  }

  private compile(plan: ColumnPlan, keys: readonly string[]): void {
    const { words } = this.kernel
    for (const {
      paths: [{ steps, take }],
    } of plan.columns) {
      let node = RECORD_NODE
      for (const test of [...steps.map(({ name }) => name), ...(typeof take === 'object' ? [take] : [])]) {
        const isAttribute = test === take
        const { below } = this.nodes[node]
        let next = below.find(
          (step) =>
            step.isAttribute === isAttribute && step.test.local === test.local && step.test.prefix === test.prefix,
        )
        if (!next) below.push((next = { test, isAttribute, node: this.addNode(node, '') }))
        node = next.node
      }
      this.columnNodes.push(node)
    }
    // A node has one key, and JavaScript would write keys that look like integers first.
    if (!this.cells && (new Set(this.columnNodes).size < keys.length || keys.some((key) => /^\d+$/.test(key))))
      this.isUsable = false
    this.columnNodes.forEach((node, column) => {
      words[(words[Slot.Columns] >> 2) + column] = node
      this.setKey(node, keys[column])
    })
    words[Slot.ColumnCount] = keys.length
  }
}
