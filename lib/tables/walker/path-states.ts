// The kernel's states. A state is what a name means in a context: its path, its place in the rows, and its flags.
import { getOrMake } from '../../core/objects.js'
import { chainOf, isFormatting, NUMBER_STEP, stepKey } from '../../paths/element-path.js'
import type { ColumnType } from '../../types/types.js'
import { emptyStats, type ValueStats } from '../../types/value-stats.js'
import { isSingle, treeOf, type SchemaNode } from '../schema/schema-tree.js'
import { DocumentPaths, type PathNode } from './document-paths.js'
import type { RuleProgress } from './element-rules.js'
import { OpenElement, State, StateFlag, Walker } from './kernel-layout.js'
import { RowBatches, TableRows } from './row-batches.js'
import { WalkerKernel, WORD } from './walker-kernel.js'

/**
 * Where elements lie as to `select`: `selected` by it, or `within` one that is; `passedOver` by one of its predicates, or
 * `unselected` within one that is; or else `outside`. Without `select`, all are `within`.
 */
export type Zone = 'selected' | 'within' | 'passedOver' | 'unselected' | 'outside'

/** What the attributes and children of an element depend on. */
export interface Context {
  readonly node: PathNode
  /** What the schema of the rows says of the element, and the table of the innermost row. */
  readonly target: SchemaNode | undefined
  readonly table: TableRows | undefined
  readonly rules: RuleProgress
  readonly zone: Zone
  /** In the zone `unselected`, the element that was passed over. */
  readonly passedOver?: PathNode | undefined
}

/** The host's part of a state that stands for a path. */
export interface PathState {
  readonly address: number
  readonly node: PathNode
  readonly outer: Context
  readonly inner: Context
  /** The type that its values are cast to. */
  readonly declared: ColumnType | undefined
  /** Of the values that the host has taken. */
  readonly stats: ValueStats
  hasMismatch: boolean
  /** The state of a further occurrence, if that is another. */
  repeat?: PathState
}

/** Gives a new state what it needs for its rows, its values and its keys. */
export type StatePreparer = (state: PathState) => void

const INNER_ZONES: Record<Zone, Zone> = {
  selected: 'within',
  within: 'within',
  passedOver: 'unselected',
  unselected: 'unselected',
  outside: 'outside',
}

/** The states and contexts of one walk. */
export class PathStates {
  /** By their address. */
  readonly all = new Map<number, PathState>()
  readonly contexts: Context[] = []
  private readonly contextIds = new Map<string, number>()
  private readonly targetIds = new Map<SchemaNode | undefined, number>()
  private readonly lastParents: number[] = []
  private readonly zoned = new Map<Context, Partial<Record<Zone, number>>>()

  constructor(
    private readonly kernel: WalkerKernel,
    private readonly paths: DocumentPaths,
    private readonly rows: RowBatches | undefined,
    private readonly prepare: StatePreparer,
  ) {}

  at(address: number): PathState {
    return this.all.get(address) as PathState
  }

  /** That of the open element at a depth. */
  atDepth(depth: number): PathState {
    return this.at(this.kernel.word(this.kernel.frameAt(depth), OpenElement.State))
  }

  /** Makes the state around the roots. */
  begin(rules: RuleProgress, zone: Zone): void {
    const { kernel, paths, rows } = this
    const context = { node: paths.top, target: rows && treeOf(rows.schema), table: undefined, rules, zone }
    const top = this.register(this.allocate(0), paths.top, context, context)
    kernel.setWord(kernel.frameAt(0), OpenElement.State, top.address)
    kernel.setWord(kernel.frameAt(0), OpenElement.Context, this.idOf(context))
  }

  /** Has the next children of the innermost element lie in a zone. */
  enterZone(zone: Zone): void {
    const { kernel } = this
    const { inner } = this.atDepth(kernel.depth)
    const ids = getOrMake(this.zoned, inner, (): Partial<Record<Zone, number>> => ({}))
    const id = (ids[zone] ??= this.idOf(zone === 'outside' ? inner : { ...inner, zone }))
    kernel.setWord(kernel.words[Walker.Frame], OpenElement.Context, id)
  }

  /** A state that has only flags, with room for a name. */
  allocate(flags: number, nameLength = 0): number {
    const address = this.kernel.takeZeros(State.Count * WORD + nameLength)
    this.kernel.setWord(address, State.Flags, flags)
    return address
  }

  addFlags(address: number, flags: number): void {
    this.kernel.words[address / WORD + State.Flags] |= flags
  }

  /** Makes the state for a node in a context. `rules` is how far they have got at it. */
  add(outer: Context, node: PathNode, rules: RuleProgress, nameLength = 0): PathState {
    const { kernel } = this
    const own = outer.target?.children.get(stepKey(node.step))
    const shared = own?.link?.target ?? own
    const target = shared?.isDroppedTable ? undefined : shared
    const ownTable = target?.table && this.rows?.tableOf(target.table)
    const zone = INNER_ZONES[outer.zone]
    const passedOver = zone !== 'unselected' ? undefined : outer.zone === 'passedOver' ? node : outer.passedOver
    const inner = { node: node.sameAs ?? node, target, table: ownTable ?? outer.table, rules, zone, passedOver }
    const state = this.register(this.allocate(this.flagsOf(node, outer), nameLength), node, outer, inner)
    const { address } = state
    kernel.setWord(address, State.LastParent, (this.lastParents[node.id] ??= this.newLastParent()))
    kernel.setWord(address, State.MinScale, emptyStats().minScale)
    if (!node.step.isAttribute) kernel.setWord(address, State.Inner, this.idOf(inner))
    if (ownTable) kernel.setWord(address, State.Table, ownTable.address)
    if (ownTable) kernel.setWord(address, State.LinkCell, ownTable.cellOf(own?.link?.column))
    this.prepare(state)
    if (node.step.isNumbered)
      kernel.setWord(
        address,
        State.NumberState,
        this.add(inner, this.paths.child(inner.node, NUMBER_STEP), rules).address,
      )
    return state
  }

  repeatOf(state: PathState): PathState {
    return (state.repeat ??= this.add(state.outer, this.paths.nodeOfRepeat(state.node), state.inner.rules))
  }

  /** A context that no other state shares, for the attributes of a pair. */
  addContext(context: Context): number {
    return this.contexts.push(context) - 1
  }

  private register(address: number, node: PathNode, outer: Context, inner: Context): PathState {
    const declared = this.paths.declaredTypeOf(inner.node)
    const state = { address, node, outer, inner, declared, stats: emptyStats(), hasMismatch: false }
    this.all.set(address, state)
    return state
  }

  private newLastParent(): number {
    const address = this.kernel.takeZeros(WORD)
    this.kernel.setWord(address, 0, -1)
    return address
  }

  private flagsOf({ step, known, sameAs, parent }: PathNode, { zone }: Context): number {
    const hasOverflowTable = known?.parent?.children.has(stepKey({ ...step, isOverflow: true })) && isSingle(known)
    // The prose around a dropped table still needs the tags within it.
    const isOpaque = known?.isDroppedTable && !chainOf(known).some(({ column }) => column?.isMixed)
    return (
      (zone === 'within' || zone === 'selected' || !parent?.parent ? StateFlag.Wanted : 0) |
      (step.isAttribute || hasOverflowTable ? StateFlag.ChosenIfRepeated : 0) |
      (isOpaque ? StateFlag.Opaque : 0) |
      (isFormatting(step) ? StateFlag.Formats : 0) |
      (sameAs ? StateFlag.Nested : 0)
    )
  }

  private idOf(context: Context): number {
    const { node, target, rules, zone, passedOver } = context
    const targetId = getOrMake(this.targetIds, target, () => this.targetIds.size)
    const key = `${node.id} ${targetId} ${zone} ${passedOver?.id} ${rules.key}`
    return getOrMake(this.contextIds, key, () => this.addContext(context))
  }
}
