// The tree of paths by which the kernel writes rows, and the answers to its questions about names, columns and types.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { getOrMake } from '../../core/objects.js'
import { ownText, wholeText } from '../../elements/readable-text.js'
import { Kind, ValueHead, ValueKind, XSI_NAMESPACE, type Name } from '../../parser/index.js'
import type { RowHost } from '../../parser/kernel-module.js'
import { PLAN_TEXT_SIZE, type Kernel } from '../../parser/kernel.js'
import {
  Cast,
  Declared,
  DeclaredFlag,
  Escape,
  Head,
  Node,
  Resolved,
  Size,
  Slot,
  StepFit,
} from '../../parser/memory-layout.js'
import { matchesAnyPrefix, matchesName } from '../../paths/step-matching.js'
import type { Step } from '../../paths/syntax.js'
import { trimSpace } from '../../text/characters.js'
import type { NamedColumn } from '../columns.js'
import type { ColumnType, RecordOptions } from '../record.js'
import type { ColumnPlan } from '../shaping/column-plan.js'
import { keyBelow } from '../shaping/record-paths.js'
import type { Excluder } from '../shaping/exclude.js'
import { NestedColumn } from '../shaping/nested-columns.js'
import type { PivotFields } from '../shaping/pivot-fields.js'
import { PrefixUnifier } from '../shaping/prefixes.js'
import type { ValueShaper } from '../shaping/value-shaper.js'
import type { TypeConverter } from '../type-converter.js'
import { toText } from '../../core/values.js'
import { kindOfValue } from '../values.js'
import { ColumnTree, columnTreeOf, RECORD_NODE } from './column-tree.js'
import { KernelPivot } from './kernel-pivot.js'
import { ObjectReader } from './object-reader.js'

/** What the kernel needs to know of a `RecordMapper`. */
export interface KernelMapping {
  readonly plan: ColumnPlan | undefined
  readonly columns?: readonly NamedColumn[] | undefined
  readonly shaper?: ValueShaper
  readonly prefixes?: PrefixUnifier | undefined
  readonly excluder?: Excluder | undefined
  readonly pivotFields?: PivotFields | undefined
  readonly exploded?: readonly { steps: Step[]; hasMatched: boolean }[]
  readonly typeConverter?: TypeConverter | undefined
  /** A field's key in the output, and its name in `types` if it has one. Undefined if only a whole record can tell. */
  describeField(name: string): { key: string; typeKey?: string } | undefined
}

/** The output that a plan is for. */
export interface PlanTarget {
  kind: 'csv' | 'json' | 'spooled' | 'xml'
  /** Present if the rows of JSON are for it to make objects of. */
  objects?: ObjectReader
  /** The number of a key's column, or -1 if the output does not have it yet. JSON needs none. */
  findColumn?(key: string): number
  /** The key of `sourceColumn`, which no field may have. */
  sourceKey?: string
}

interface PlanNode {
  /** Its key in a flat record, before any renaming. */
  name: string
  /** Its path without prefixes. A field that no path leads to has none. */
  barePath: string | undefined
  type?: ColumnType
}

/** The kernel resolves the attributes of pivoted children under this node. */
const PIVOT_NODE = 0

const CASTS: Partial<Record<string, Cast>> = {
  integer: Cast.Integer,
  number: Cast.Number,
  decimal: Cast.Decimal,
  boolean: Cast.Boolean,
  date: Cast.Date,
  day: Cast.Day,
}

/** The row plan of one kernel. */
export class RowPlan implements RowHost {
  /** False once the kernel must be given no more records. */
  isUsable = true
  readonly explodeSteps: Step[] = []
  private readonly nodes: PlanNode[] = [{ name: '', barePath: undefined }]
  private readonly pivot: KernelPivot | undefined
  /** The nodes of pivoted fields and of the ancestors' fields, by their keys. */
  private readonly keyedNodes = new Map<string, number>()
  /** With `stripPrefixes`, several names lead to one node. */
  private readonly byName: Map<string, number> | undefined
  private named: ColumnTree['nodes'] = []
  private columnNodes: number[] = []
  private nestedNodes: ColumnTree['nestedNodes'] | undefined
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
    this.pivot = mapping.pivotFields && KernelPivot.for(mapping.pivotFields)
    this.addNode(0, { name: '', barePath: '' }, '#text')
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
    for (const [column, node] of this.nestedNodes ?? [])
      column.hasMatched ||= kernel.words[this.wordOf(node, Node.Row)] !== 0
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
    const { pivot, mapping } = this
    const tape = this.kernel.memoryTape
    const name = tape.name(token)
    const isAttribute = tape.kind(token) === Kind.Attribute
    const isNil = isAttribute && tape.has(token, Head.Prefixed) && name.local === 'nil' && this.isXsi.get(name.prefix)
    if (isNil === undefined) return Resolved.Decline
    if (pivot && parent === PIVOT_NODE) {
      const role = pivot.resolveAttribute(name)
      return !isNil ? role : role === Resolved.Decline ? Resolved.Nil : Resolved.Decline
    }
    // Whether a path matches such a name depends on its siblings.
    if (name.prefix !== '' && mapping.excluder?.mentions(name.local)) return Resolved.Decline
    const found = mapping.plan && this.resolveNamed(parent, name, isAttribute, isNil)
    const pivoted = parent === RECORD_NODE && !isAttribute ? pivot?.resolveChild(name) : undefined
    if (pivoted) return (found ?? Resolved.Ignore) === Resolved.Ignore ? pivoted : Resolved.Decline
    return found ?? (isNil ? Resolved.Nil : this.discover(parent, name, isAttribute))
  }

  resolveKey(token: number): number {
    const text = this.kernel.memoryTape.value(token)
    const key = this.pivot?.keyFor(this.options.trim ? trimSpace(text) : text)
    if (key === undefined) return Resolved.NotYet
    return this.mapping.plan ? this.columnForKey(key) : this.nodeForKey(key)
  }

  /** The node of a field that no path leads to, or `Resolved.Decline`. */
  nodeForKey(key: string): number {
    // JavaScript would write a key that looks like an integer first.
    if (this.isFull || (this.target.kind === 'json' && /^\d+$/.test(key))) return Resolved.Decline
    return getOrMake(this.keyedNodes, key, () => this.addNode(RECORD_NODE, { name: key, barePath: undefined }, key))
  }

  fitStep(step: number, token: number): StepFit {
    const test = this.explodeSteps[step].name
    const name = this.kernel.memoryTape.name(token)
    if (!matchesName(test, name)) return StepFit.None
    return matchesAnyPrefix(test) && name.prefix !== '' ? StepFit.Prefixed : StepFit.Exact
  }

  findColumn(node: number): number {
    const name = this.nameOf(node)
    return this.nodes[node].barePath === undefined || this.ownsKey(name) ? this.place(node, name) : -1
  }

  /** The key of a discovered node in a flat record. */
  private nameOf(node: number): string {
    return this.nodes[node].name || '#text'
  }

  convertValue(node: number, start: number, end: number): number {
    const { bytes } = this.kernel
    let value: unknown
    try {
      value = this.mapping.typeConverter?.convertAs(
        this.nodes[node].type as ColumnType,
        bytes.toString('utf8', start, end),
      )
    } catch {
      // TypeScript throws the same error, with the record's place.
      return -1
    }
    const text = toText(value) ?? ''
    if (text.length > Size.MaxConverted || (typeof value === 'number' && !Number.isFinite(value))) return -1
    return (
      (bytes.write(text, start, 'latin1') << ValueHead.Shift) | (value === null ? ValueKind.Null : kindOfValue(value))
    )
  }

  writeProse(token: number, isOwn: boolean, escape: Escape, out: number): number {
    const { memoryTape, bytes } = this.kernel
    const whole = isOwn ? ownText(memoryTape, token) : wholeText(memoryTape, token)
    let text = this.options.trim ? trimSpace(whole) : whole
    if (escape === Escape.Json || escape === Escape.JsonInCsv) text = JSON.stringify(text).slice(1, -1)
    if (escape === Escape.Csv || escape === Escape.JsonInCsv) text = text.replaceAll('"', '""')
    return out + bytes.write(text, out)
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

  /** A record with more paths than the limit is the host's to refuse. */
  private get isFull(): boolean {
    return this.nodes.length >= Math.min(Size.MaxNodes - 1, this.options.maxColumns ?? DEFAULT_MAX_COLUMNS)
  }

  /** Whether a field of the record itself is known to have its own key, which a pivoted field could have taken. */
  private ownsKey(key: string): boolean {
    return this.pivot?.fields.keys.isOwnName(key) ?? true
  }

  private discover(parent: number, name: Name, isAttribute: boolean): number {
    const { options, byName } = this
    const mark = isAttribute ? '@' : ''
    const label = mark + (byName ? name.local : name.qualified)
    const path = keyBelow(this.nodes[parent].name, label)
    if (this.mapping.excluder?.excludes(path)) return isAttribute ? Resolved.Ignore : Resolved.Excluded
    if (this.isFull || (options.nested && path === this.target.sourceKey)) return Resolved.Decline
    const barePath = this.barePathBelow(parent, mark + name.local)
    const node = byName?.get(path) ?? this.addNode(parent, { name: path, barePath }, label)
    byName?.set(path, node)
    return this.isUsable ? node : Resolved.Decline
  }

  private barePathBelow(parent: number, label: string): string {
    return keyBelow(this.nodes[parent].barePath ?? '', label)
  }

  /** The paths of the named columns that end at a node. */
  private columnPathsAt(node: number): string[] {
    return this.mapping.columns?.flatMap(({ path }, index) => (this.columnNodes[index] === node ? path : [])) ?? []
  }

  /** The node of the named column that a pivoted field fills. */
  private columnForKey(key: string): number {
    const index = this.mapping.columns?.findIndex(({ path }) => path === key) ?? -1
    if (index < 0) return Resolved.Ignore
    const node = this.columnNodes[index]
    const isOnlyForKey = this.columnPathsAt(node).every((path) => path === key)
    return isOnlyForKey && this.named[node].parent === RECORD_NODE ? node : Resolved.Decline
  }

  private resolveNamed(parent: number, name: Name, isAttribute: boolean, isNil: boolean): number {
    const fitting = this.named[parent].below.filter(
      (step) => step.isAttribute === isAttribute && matchesName(step.test, name),
    )
    if (fitting.length === 0) return isNil ? Resolved.Nil : Resolved.Ignore
    if (fitting.length > 1 || isNil) return Resolved.Decline
    const [{ node }] = fitting
    return !this.pivot || this.columnPathsAt(node).every((path) => this.ownsKey(path)) ? node : Resolved.NotYet
  }

  private wordOf(node: number, word: Node): number {
    return (this.kernel.words[Slot.Nodes] >> 2) + node * Node.Count + word
  }

  private storeKey(key: string): [number, number] {
    const { objects } = this.target
    const encoded = objects ? objects.encodeKey(key) : `${JSON.stringify(key)}:`
    this.isUsable &&= encoded !== undefined
    return this.store(encoded ?? '')
  }

  private setKey(node: number, key: string): void {
    const { words } = this.kernel
    ;[words[this.wordOf(node, Node.Key)], words[this.wordOf(node, Node.KeyLength)]] = this.storeKey(key)
  }

  private addNode(parent: number, described: PlanNode, label: string): number {
    const node = this.nodes.push(described) - 1
    const { barePath } = described
    const { words } = this.kernel
    words[this.wordOf(node, Node.Row)] = words[this.wordOf(node, Node.Cast)] = 0
    words[this.wordOf(node, Node.IsArray)] = barePath && this.mapping.shaper?.isArray(barePath) ? 1 : 0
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
      this.setType(node, options.types?.[typeKey])
      this.mapping.typeConverter?.matched.add(typeKey)
    }
    return this.isUsable ? column : -1
  }

  private setType(node: number, type: ColumnType | undefined): void {
    const { timeZone, decimalComma } = this.options
    const cast = CASTS[type as string] ?? Cast.None
    const isLocal = cast === Cast.Date ? timeZone : cast !== Cast.None && decimalComma
    this.kernel.words[this.wordOf(node, Node.Cast)] = isLocal ? Cast.ByHost : cast
    this.nodes[node].type = type
  }

  /** Lays out some columns that declare their shape, side by side, and gives their address. */
  private storeNested(columns: readonly NestedColumn[], keys = columns.map(({ declared }) => declared.name)): number {
    const address = (this.reserve(4 * Declared.Count * columns.length + 3) + 3) & ~3
    columns.forEach((column, index) => {
      const { declared, members = [], paths } = column
      const node = this.nestedNodes?.get(column) as number
      const onlyLeaves = paths[0].take === 'ownText' || paths[0].steps.length === 0
      const flags =
        (declared.list ? DeclaredFlag.List : 0) |
        (declared.required ? DeclaredFlag.Required : 0) |
        (onlyLeaves ? DeclaredFlag.OnlyLeaves : 0)
      const words = [node, ...this.storeKey(keys[index]), flags, this.storeNested(members), members.length, 0, 0]
      if (declared.type && this.mapping.typeConverter) this.setType(node, declared.type)
      if (this.isUsable) this.kernel.words.set(words, (address >> 2) + index * Declared.Count)
    })
    return address
  }

  private compile(plan: ColumnPlan): void {
    const { kernel, target, options } = this
    const { words } = kernel
    const { columns } = plan
    const { nodes, columnNodes, nestedNodes, sharesNodes } = columnTreeOf(plan)
    this.nestedNodes = nestedNodes
    this.named = nodes
    this.columnNodes = columnNodes
    for (const { parent, barePath } of nodes.slice(RECORD_NODE + 1)) this.addNode(parent, { name: '', barePath }, '')
    columns.forEach(({ name, nested }, index) => {
      const node = this.columnNodes[index]
      if (nested) {
        const { key, typeKey } = this.mapping.describeField(name) ?? {}
        this.isUsable &&= key !== undefined && key !== target.sourceKey && typeKey === undefined
        words[(words[Slot.Columns] >> 2) + index] = -this.storeNested([nested], [key ?? name])
        return
      }
      if ((words[this.wordOf(node, Node.Column)] = this.place(node, name)) < 0) this.isUsable = false
      if (target.kind === 'json') words[(words[Slot.Columns] >> 2) + index] = node
    })
    words[Slot.ColumnCount] = columns.length + Number(target.kind === 'csv' && target.sourceKey !== undefined)
    // No name leads to the record's own text, so nothing would ask whether it has its key.
    if (this.pivot && columnNodes.includes(RECORD_NODE)) this.isUsable = false
    // A node has one key and one type, and JavaScript would write keys that look like integers first.
    if (sharesNodes && (target.kind !== 'csv' || options.types)) this.isUsable = false
    const names = [...columns, ...[...nestedNodes.keys()].map(({ declared }) => declared)].map(({ name }) => name)
    if (target.kind === 'json' && names.some((name) => /^\d+$/.test(name))) this.isUsable = false
  }
}
