import { declaredPrefix, EventHead, EventKind, ListShape, Scope, XSI_NAMESPACE, type Name } from '../../parser/index.js'
import { Markup } from '../../text/markup.js'
import { PIVOT_NAMESPACE } from '../../paths/element-path.js'
import { EVENT_WORDS, isClose, isDeclaration, kindOf, sizeUpTo, startOf, type EventBuffer } from './event-buffer.js'
import type { PathNode, PathTree, Resolution } from './path-tree.js'

/** An element that is open. The objects are reused. */
interface OpenElement {
  node: PathNode
  scope: Scope
  serial: number
  /** The index of its Open event. */
  at: number
  /** The size of all events before it. */
  position: number
  hasAttributes: boolean
  /** How many children it has, and how many pieces of text that are not blank beside them. */
  children: number
  texts: number
  /** Whether its last child is text that is only formatted. */
  endsFormatted: boolean
  isNil: boolean
  /** Whether it is, or is inside, an element that shares another's node; and the length of the undo log at its start. */
  isNested: boolean
  undoLength: number
}

/** What the innermost open element has had so far. */
export interface Siblings {
  /** The ids of the paths of its children. */
  paths: number[]
  count: number
  texts: number
}

/** The text of an element is prose only up to this size of its events, which bounds the memory for it. */
export const LONGEST_PROSE = 8 * 1024 * 1024

const MAX_CACHED_SCOPES = 256
const RECENT_SLOTS = 2048
const SLOT_MIXER = 0x9e3779b1

/** The name for a field that `pivot` makes. */
export function pivotName(key: string): Name {
  return { qualified: ` ${key}`, prefix: PIVOT_NAMESPACE, local: key }
}

/** The namespace of a name, or undefined for an attribute that is not a field. */
function namespaceOfField(name: Name, scope: Scope, isAttribute: boolean): string | undefined {
  const { prefix } = name
  const uri = prefix === PIVOT_NAMESPACE ? prefix : isAttribute && prefix === '' ? '' : scope.resolve(prefix)
  return isAttribute && (isDeclaration(name) || (name.local === 'nil' && uri === XSI_NAMESPACE)) ? undefined : uri
}

/**
 * The one walk that says what elements mean. It gives each event the id of its path, applies namespaces and `xsi:nil`,
 * marks the elements that repeat, and says in each Close what kind of value the element has.
 */
export class PathResolver {
  /** If set, it gets the index of each Close at the index of its Open, divided by `EVENT_WORDS`, unless it is the next event. */
  closes: Int32Array | undefined
  private readonly stack: OpenElement[] = []
  /** A table in front of `PathNode.resolved`, whose lookups took a third of this walk. */
  private readonly recent = new Array<Resolution | undefined>(RECENT_SLOTS).fill(undefined)
  private depth = 0
  private serial = 0
  /** Pairs of a node and its earlier `lastParent`. A nested element shares its nodes with an outer one that is still open. */
  private readonly undo: [PathNode, number][] = []
  /** The innermost open element as it was at `mark`, and what `rollBack` has to undo for its children. */
  private marked: { element: OpenElement; saved: OpenElement; undo: [PathNode, number][] } | undefined
  /** Records often repeat their declarations. Giving each the same scope keeps `PathNode.resolved` valid. */
  private readonly scopes = new Map<string, { outer: Scope; inner: Scope }>()

  constructor(
    readonly tree: PathTree,
    private readonly events: EventBuffer,
  ) {
    this.restart(Scope.top)
  }

  /** The paths of the elements that are open. */
  get openNodes(): PathNode[] {
    return this.stack.slice(1, this.depth + 1).map(({ node }) => node)
  }

  /** The size of the events since the innermost open element began. */
  get openSize(): number {
    const { events, depth } = this
    return depth === 0 ? Infinity : events.position + events.size - this.stack[depth].position
  }

  get siblings(): Siblings {
    const { node, serial, children: count, texts } = this.stack[this.depth]
    const had = [...node.children.values()].filter(({ lastParent }) => lastParent === serial)
    return { paths: had.map(({ id }) => id), count, texts }
  }

  /** Goes on as if the innermost open element had had children at some paths, and so many more of them. */
  addSiblings(paths: readonly number[], count: number): void {
    const element = this.stack[this.depth]
    for (const id of paths) this.tree.nodes[id].lastParent = element.serial
    element.children += count
  }

  /** The path for a name under a parent, if the tree has it, in the scope of the innermost open element. A key is as in `childOf`. */
  knownChild(parent: PathNode, key: number): PathNode | undefined {
    const { scope } = this.stack[this.depth]
    const known = parent.resolved.get(key)
    if (known?.scope === scope) return known.node
    const [name, isAttribute] = [this.events.names[key >> 1], (key & 1) === 1]
    const uri = namespaceOfField(name, scope, isAttribute)
    const node = uri === undefined || parent.isOpaque ? undefined : this.tree.findChild(parent, name, uri, isAttribute)
    if (node) parent.resolved.set(key, { parent, key, scope, node })
    return node
  }

  /** The same under the innermost open element, if that has had such a child and shares no path with another. */
  repeatedChild(key: number): PathNode | undefined {
    const { node, serial, isNested } = this.stack[this.depth]
    const child = isNested ? undefined : this.knownChild(node, key)
    return child?.lastParent === serial ? child : undefined
  }

  /** Forgets the ids of names. No event may still have one. */
  forgetNames(): void {
    this.events.forgetNames()
    this.recent.fill(undefined)
    for (const node of this.tree.nodes) node.resolved.clear()
  }

  /** Starts outside any element, in a scope. */
  restart(scope: Scope): void {
    this.depth = -1
    this.push(this.tree.top, scope, 0, false)
  }

  /** Remembers the state before some whole elements are resolved. */
  mark(): void {
    const element = this.stack[this.depth]
    this.marked = { element, saved: { ...element }, undo: [] }
  }

  /** Forgets the elements since `mark`, as if their parent had not had them. */
  rollBack(): void {
    if (!this.marked) return
    const { element, saved, undo } = this.marked
    for (const [node, lastParent] of undo.toReversed()) node.lastParent = lastParent
    Object.assign(element, saved)
    this.marked = undefined
  }

  /** Keeps the elements since `mark`. */
  release(): void {
    this.marked = undefined
  }

  /** Resolves the events from an index on. */
  resolve(from: number): void {
    const { words, length } = this.events
    for (let at = from; at < length; at += EVENT_WORDS) {
      const kind = kindOf(words[at])
      const element = this.stack[this.depth]
      if (kind === EventKind.Attribute) this.attribute(element, at)
      else if (isClose(kind)) this.close(element, at)
      else if (kind < EventKind.Ignored) {
        element.children++
        element.endsFormatted = false
        if ((words[at] & EventHead.Blank) === 0) element.texts++
        if (kind !== EventKind.Excluded) this.open(element, at)
      }
    }
  }

  private push(node: PathNode, scope: Scope, at: number, isNested: boolean): void {
    const element = (this.stack[++this.depth] ??= {} as OpenElement)
    element.node = node
    element.scope = scope
    element.serial = ++this.serial
    element.at = at
    element.position = this.positionOf(at)
    element.children = element.texts = 0
    element.hasAttributes = element.endsFormatted = element.isNil = false
    element.isNested = isNested
    element.undoLength = this.undo.length
  }

  private positionOf(at: number): number {
    const { position, words } = this.events
    return position + sizeUpTo(at, words[at + 1])
  }

  private open(parent: OpenElement, at: number): void {
    const scope = this.scopeOf(parent.scope, at)
    const node = this.occur(parent, this.childOf(parent.node, scope, at, false) as PathNode, at)
    this.push(node.sameAs ?? node, scope, at, parent.isNested || node.sameAs !== undefined)
  }

  private attribute(element: OpenElement, at: number): void {
    const { words, declares } = this.events
    const node = this.childOf(element.node, element.scope, at, true)
    if (node) {
      element.hasAttributes = true
      this.occur(element, node, at)
    } else {
      if (!declares[words[at] >>> EventHead.IdShift]) element.isNil = /^\s*(?:true|1)\s*$/.test(this.valueAt(at))
      this.rewrite(at, EventKind.Ignored, element.node)
    }
  }

  private close(element: OpenElement, at: number): void {
    const { words } = this.events
    const isBlank = (words[at] & EventHead.Blank) !== 0
    let kind = kindOf(words[at])
    if (element.children > 0) kind = this.closeOfParent(element, element.texts + (isBlank ? 0 : 1), at)
    else if (element.isNil && isBlank) kind = EventKind.CloseNil
    else if (element.hasAttributes && startOf(words, at) === words[at + 1]) kind = EventKind.CloseEmpty
    this.rewrite(at, kind, element.node)
    if (this.closes && at > element.at + EVENT_WORDS) this.closes[element.at / EVENT_WORDS] = at
    while (this.undo.length > element.undoLength) {
      const [node, lastParent] = this.undo.pop() as [PathNode, number]
      node.lastParent = lastParent
    }
    this.depth--
    if (element.node.markup & Markup.Formatting)
      this.stack[this.depth].endsFormatted = kind !== EventKind.CloseParent && kind !== EventKind.CloseList
  }

  /** The kind of an element that has children. It depends on nothing but that element. */
  private closeOfParent({ children, endsFormatted, position }: OpenElement, texts: number, at: number): EventKind {
    const isFormatted = children === 1 && endsFormatted
    if (texts === 0 && !isFormatted) return EventKind.CloseParent
    if (!this.tree.options.isDocument) return texts > 0 ? EventKind.CloseMixed : EventKind.CloseParent
    const isShort = this.positionOf(at) - position <= LONGEST_PROSE
    if (texts === 0) return isShort ? EventKind.CloseFormatted : EventKind.CloseParent
    const isList = children >= Math.max(ListShape.FewestChildren, ListShape.ChildrenPerText * texts)
    return isShort && !isList ? EventKind.CloseMixed : EventKind.CloseList
  }

  /** Gives the event of an occurrence its path, and returns the node of that. */
  private occur(parent: OpenElement, node: PathNode, at: number): PathNode {
    const { words } = this.events
    let repeat = 0
    if (node.lastParent !== parent.serial) {
      if (parent.isNested) this.undo.push([node, node.lastParent])
      if (this.marked?.element === parent) this.marked.undo.push([node, node.lastParent])
      node.lastParent = parent.serial
    } else if (node.overflows) node = this.tree.overflowOf(node)
    else if (this.tree.options.isDocument && node.step.isAttribute && !parent.node.isOpaque)
      return this.occur(parent, this.tree.numberedAfter(node), at)
    else repeat = EventHead.Repeat
    words[at] = (node.id << EventHead.IdShift) | repeat | (words[at] & (EventHead.Blank | EventHead.KindMask))
    return node
  }

  private rewrite(at: number, kind: EventKind, node: PathNode): void {
    const { words } = this.events
    words[at] = (node.id << EventHead.IdShift) | (words[at] & EventHead.Blank) | kind
  }

  /** The node for the name of an event, or undefined for an attribute that is not a field. */
  private childOf(parent: PathNode, scope: Scope, at: number, isAttribute: boolean): PathNode | undefined {
    if (parent.isOpaque) return parent
    const id = this.events.words[at] >>> EventHead.IdShift
    const key = 2 * id + (isAttribute ? 1 : 0)
    const slot = (Math.imul(parent.id, SLOT_MIXER) + key) & (RECENT_SLOTS - 1)
    const recent = this.recent[slot]
    if (recent !== undefined && recent.parent === parent && recent.key === key && recent.scope === scope)
      return recent.node
    let known = parent.resolved.get(key)
    if (known?.scope !== scope)
      parent.resolved.set(
        key,
        (known = { parent, key, scope, node: this.lookUp(parent, scope, this.events.names[id], isAttribute) }),
      )
    return (this.recent[slot] = known).node
  }

  private lookUp(parent: PathNode, scope: Scope, name: Name, isAttribute: boolean): PathNode | undefined {
    const uri = namespaceOfField(name, scope, isAttribute)
    return uri === undefined ? undefined : this.tree.child(parent, name, uri, isAttribute)
  }

  /** The scope inside the element whose Open is at an index. */
  private scopeOf(scope: Scope, open: number): Scope {
    const { words, length, names, declares } = this.events
    for (let at = open + EVENT_WORDS; at < length && kindOf(words[at]) === EventKind.Attribute; at += EVENT_WORDS) {
      const id = words[at] >>> EventHead.IdShift
      if (declares[id]) scope = this.declare(scope, declaredPrefix(names[id]), this.valueAt(at))
    }
    return scope
  }

  private declare(outer: Scope, prefix: string, uri: string): Scope {
    if (outer.resolve(prefix) === uri) return outer
    const key = `${prefix} ${uri}`
    const known = this.scopes.get(key)
    if (known?.outer === outer) return known.inner
    if (this.scopes.size >= MAX_CACHED_SCOPES) this.scopes.clear()
    const inner = outer.extend(new Map([[prefix, uri]]))
    this.scopes.set(key, { outer, inner })
    return inner
  }

  private valueAt(at: number): string {
    const { words, text } = this.events
    return text.bytes.toString('utf8', startOf(words, at), words[at + 1])
  }
}
