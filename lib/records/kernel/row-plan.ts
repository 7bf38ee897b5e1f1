// The tree of paths by which the kernel writes rows, and the answers to its questions about names, columns and types.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { Kind, ValueHead, ValueKind, XSI_NAMESPACE, type Name } from '../../parser/index.js'
import { PLAN_TEXT_SIZE, type Kernel, type RowHost } from '../../parser/kernel.js'
import { Cast, Head, Node, Resolved, Size, Slot, StepFit } from '../../parser/memory-layout.js'
import { isSelective, matchesAnyPrefix, matchesName } from '../../paths/step-matching.js'
import type { Step } from '../../paths/syntax.js'
import type { RecordOptions } from '../record.js'
import type { ColumnPlan } from '../shaping/column-plan.js'
import { keyBelow } from '../shaping/element-events.js'
import type { TypeConverter } from '../type-converter.js'
import { toText } from '../../core/values.js'
import { kindOfValue } from '../values.js'
import { ColumnTree, columnTreeOf, isSimple, RECORD_NODE } from './column-tree.js'

/** What the kernel needs to know of a `RecordMapper`. */
export interface KernelMapping {
  readonly plan: ColumnPlan | undefined
  readonly exploded?: readonly { steps: Step[]; hasMatched: boolean }[]
  readonly typeConverter?: TypeConverter | undefined
  /** A field's key in the output, and its name in `types` if it has one. Undefined if only a whole record can tell. */
  describeField(name: string): { key: string; typeKey?: string } | undefined
}

/** The output that a plan is for. */
export interface PlanTarget {
  kind: 'csv' | 'json' | 'spooled' | 'xml' | 'members'
  /** The number of a key's column, or -1 if the output does not have it yet. JSON needs none. */
  findColumn?(key: string): number
  /** The key of `sourceColumn`, which no field may have. */
  sourceKey?: string
}

interface PlanNode {
  /** Its key in a flat record, before any renaming. */
  name: string
  typeKey?: string
}

const CASTS: Partial<Record<string, Cast>> = {
  integer: Cast.Integer,
  number: Cast.Number,
  decimal: Cast.Decimal,
  boolean: Cast.Boolean,
  date: Cast.Date,
  day: Cast.Day,
}

/** Whether the kernel can follow the paths of a mapping. */
export function suitsKernel({ plan, exploded = [] }: Pick<KernelMapping, 'plan' | 'exploded'>): boolean {
  const columns = plan?.columns ?? []
  const steps = exploded.flatMap((path) => path.steps)
  return (
    columns.reduce((sum, { paths }) => sum + paths[0].steps.length + 1, 0) < Size.MaxNodes / 2 &&
    columns.every(({ paths }) => paths.length === 1 && isSimple(paths[0])) &&
    steps.length <= Size.MaxExplodeSteps &&
    !steps.some(isSelective) &&
    exploded.every((path) => path.steps.length > 0)
  )
}

/** The row plan of one kernel. */
export class RowPlan implements RowHost {
  /** False once the kernel must be given no more records. */
  isUsable = true
  readonly explodeSteps: Step[] = []
  private readonly nodes: PlanNode[] = [{ name: '' }]
  /** With `stripPrefixes`, several names lead to one node. */
  private readonly byName: Map<string, number> | undefined
  private named: ColumnTree['nodes'] = []
  private columnNodes: number[] = []
  private textUsed = 0
  private isReleased = false
  /** Whether each prefix stands for the namespace of `xsi:nil`. The kernel remembers, so the answer must not change. */
  private readonly isXsi = new Map<string, boolean>([['xml', false]])

  constructor(
    private readonly kernel: Kernel,
    private readonly options: RecordOptions,
    private readonly mapping: KernelMapping,
    private readonly target: PlanTarget,
  ) {
    kernel.setRowHost(this)
    if (options.stripPrefixes) this.byName = new Map()
    this.addNode(0, '', '#text')
    if (mapping.plan) this.compile(mapping.plan)
    for (const { steps } of mapping.exploded ?? []) {
      kernel.words[Slot.ExplodeStarts] |= 1 << this.explodeSteps.length
      kernel.words[Slot.ExplodeSteps] = this.explodeSteps.push(...steps)
    }
  }

  /** Tells the mapping which of its paths have matched. */
  markMatched(): void {
    const { kernel, mapping } = this
    if (this.isReleased) return
    this.columnNodes.forEach((node, column) => {
      if (mapping.plan && kernel.words[this.wordOf(node, Node.Row)] !== 0) mapping.plan.matched[column] = true
    })
    let step = -1
    for (const path of mapping.exploded ?? []) {
      step += path.steps.length
      path.hasMatched ||= ((kernel.words[Slot.ExplodeMatches] >> step) & 1) === 1
    }
  }

  beforeRelease(): void {
    this.markMatched()
    this.isReleased = true
  }

  resolveName(parent: number, token: number): number {
    const { options, byName } = this
    const tape = this.kernel.memoryTape
    const name = tape.name(token)
    const isAttribute = tape.kind(token) === Kind.Attribute
    const isNil = isAttribute && tape.has(token, Head.Prefixed) && name.local === 'nil' && this.isXsi.get(name.prefix)
    if (isNil === undefined) return Resolved.Decline
    if (this.mapping.plan) return this.resolveNamed(parent, name, isAttribute, isNil)
    if (isNil) return Resolved.Nil
    const label = (isAttribute ? '@' : '') + (byName ? name.local : name.qualified)
    const path = keyBelow(this.nodes[parent].name, label)
    // A record with more paths than the limit is the host's to refuse.
    const isFull = this.nodes.length >= Math.min(Size.MaxNodes - 1, options.maxColumns ?? DEFAULT_MAX_COLUMNS)
    if (isFull || (options.nested && path === this.target.sourceKey)) return Resolved.Decline
    const node = byName?.get(path) ?? this.addNode(parent, path, label)
    byName?.set(path, node)
    return this.isUsable ? node : Resolved.Decline
  }

  fitStep(step: number, token: number): StepFit {
    const [test, name] = [this.explodeSteps[step].name, this.kernel.memoryTape.name(token)]
    if (!matchesName(test, name)) return StepFit.None
    return matchesAnyPrefix(test) && name.prefix !== '' ? StepFit.Prefixed : StepFit.Exact
  }

  findColumn(node: number): number {
    return this.place(node, this.nameOf(node))
  }

  /** The key of a discovered node in a flat record. */
  nameOf(node: number): string {
    return this.nodes[node].name || '#text'
  }

  convertValue(node: number, start: number, end: number): number {
    const { bytes } = this.kernel
    let value: unknown
    try {
      value = this.mapping.typeConverter?.convert(
        this.nodes[node].typeKey as string,
        bytes.toString('utf8', start, end),
      )
    } catch {
      // The plain path throws the same error, with the record's place.
      return -1
    }
    const text = toText(value) ?? ''
    if (text.length > Size.MaxConverted || (typeof value === 'number' && !Number.isFinite(value))) return -1
    return (
      (bytes.write(text, start, 'latin1') << ValueHead.Shift) | (value === null ? ValueKind.Null : kindOfValue(value))
    )
  }

  /** Learns of a prefix. Without this, a record with `nil` under that prefix is declined. */
  noteBinding(prefix: string, uri: string): void {
    const isXsi = uri === XSI_NAMESPACE
    if ((this.isXsi.get(prefix) ?? isXsi) !== isXsi || this.isXsi.size > Size.MaxNodes) this.isUsable = false
    else this.isXsi.set(prefix, isXsi)
  }

  /** Gives the address of room for text that the kernel copies. If there is none, the plan is no longer usable. */
  reserve(length: number): number {
    this.isUsable &&= this.textUsed + length <= PLAN_TEXT_SIZE
    return this.kernel.planText + (this.textUsed += length) - length
  }

  /** Puts text there, and gives its address and length. */
  store(text: string): [number, number] {
    const address = this.reserve(Buffer.byteLength(text))
    return this.isUsable ? [address, this.kernel.bytes.write(text, address)] : [0, 0]
  }

  private resolveNamed(parent: number, name: Name, isAttribute: boolean, isNil: boolean): number {
    const fitting = this.named[parent].below.filter(
      (step) => step.isAttribute === isAttribute && matchesName(step.test, name),
    )
    if (fitting.length === 0) return isNil ? Resolved.Nil : Resolved.Ignore
    return fitting.length === 1 && !isNil ? fitting[0].node : Resolved.Decline
  }

  private wordOf(node: number, word: Node): number {
    return (this.kernel.words[Slot.Nodes] >> 2) + node * Node.Count + word
  }

  private setKey(node: number, key: string): void {
    const { words } = this.kernel
    ;[words[this.wordOf(node, Node.Key)], words[this.wordOf(node, Node.KeyLength)]] = this.store(
      `${JSON.stringify(key)}:`,
    )
  }

  private addNode(parent: number, name: string, label: string): number {
    const node = this.nodes.push({ name }) - 1
    const { words } = this.kernel
    words[this.wordOf(node, Node.Row)] = words[this.wordOf(node, Node.Cast)] = 0
    words[this.wordOf(node, Node.Parent)] = parent
    words[this.wordOf(node, Node.Column)] = -1
    if (this.options.nested) this.setKey(node, label)
    return node
  }

  /** Gives a field's node its key and its type, and returns its column, or -1. */
  private place(node: number, name: string): number {
    const { kernel, options, target } = this
    const { key, typeKey } = this.mapping.describeField(name) ?? {}
    const column = key === undefined || key === target.sourceKey ? -1 : (target.findColumn?.(key) ?? 0)
    if (column < 0) return -1
    if (target.kind === 'csv') kernel.words[(kernel.words[Slot.Columns] >> 2) + column] = node
    if (target.kind === 'json' && !options.nested) this.setKey(node, key as string)
    if (typeKey !== undefined) {
      const cast = CASTS[options.types?.[typeKey] as string] ?? Cast.None
      const isLocal = cast === Cast.Date ? options.timeZone : cast !== Cast.None && options.decimalComma
      kernel.words[this.wordOf(node, Node.Cast)] = isLocal ? Cast.ByHost : cast
      this.nodes[node].typeKey = typeKey
      this.mapping.typeConverter?.matched.add(typeKey)
    }
    return this.isUsable ? column : -1
  }

  private compile(plan: ColumnPlan): void {
    const { kernel, target, options } = this
    const { words } = kernel
    const { columns } = plan
    const { nodes, columnNodes, sharesNodes } = columnTreeOf(plan)
    this.named = nodes
    this.columnNodes = columnNodes
    for (let node = RECORD_NODE + 1; node < nodes.length; node++) this.addNode(nodes[node].parent, '', '')
    columns.forEach(({ name }, index) => {
      const node = this.columnNodes[index]
      if ((words[this.wordOf(node, Node.Column)] = this.place(node, name)) < 0) this.isUsable = false
      if (target.kind === 'json') words[(words[Slot.Columns] >> 2) + index] = node
    })
    words[Slot.ColumnCount] = columns.length + Number(target.kind === 'csv' && target.sourceKey !== undefined)
    // A node has one key and one type, and JavaScript would write keys that look like integers first.
    if (sharesNodes && (target.kind !== 'csv' || options.types)) this.isUsable = false
    if (target.kind === 'json' && columns.some(({ name }) => /^\d+$/.test(name))) this.isUsable = false
  }
}
