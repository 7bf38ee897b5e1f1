import { tooManyColumns } from '../../core/limits.js'
import { declaredPrefix, toName, XSI_NAMESPACE, type Name, type Scope } from '../../parser/index.js'
import { PIVOT_NAMESPACE, stepKey, TOP_STEP, type Step } from '../../paths/element-path.js'
import { EVENT_WORDS, EventHead, EventKind, isDeclaration, kindOf, type EventBuffer } from './event-buffer.js'

/** The elements or attributes at one path within the records. */
export interface RecordNode {
  readonly id: number
  readonly parent: RecordNode | undefined
  readonly step: Step
  /** As it was first written. */
  readonly name: Name
  /** By `stepKey`. */
  readonly children: Map<string, RecordNode>
  /** The child for each id of a name, while the namespaces in scope stay the same. */
  readonly resolved: Map<number, Resolution>
}

/** What a name means under a parent, in a scope. It has no node if it is an attribute that is not a field. */
interface Resolution {
  parent: RecordNode
  key: number
  scope: Scope
  node: RecordNode | undefined
}

/** An element that is open. The objects are reused. */
interface OpenElement {
  node: RecordNode
  scope: Scope
  /** The index of its Open event. */
  at: number
  hasAttributes: boolean
  hasChildren: boolean
  /** Whether it has text beside its children that is not blank. */
  hasText: boolean
  isNil: boolean
}

/** How paths are told apart, how many columns the user allows, and how many paths that is taken to mean. */
export interface PathResolverOptions {
  stripPrefixes: boolean | undefined
  maxColumns: number
  maxPaths: number
}

const MAX_CACHED_SCOPES = 256
const RECENT_SLOTS = 2048
const SLOT_MIXER = 0x9e3779b1

/** Gives each event the id of its path, applies `xsi:nil`, and says in each Close what kind of value the element has. */
export class PathResolver {
  /** Every node by its id, from the parent of the records on. */
  readonly nodes: RecordNode[] = []
  private readonly stack: OpenElement[] = []
  private depth = 0
  /** A table in front of `RecordNode.resolved`, whose lookups took a third of this walk. */
  private readonly recent = new Array<Resolution | undefined>(RECENT_SLOTS).fill(undefined)
  /** Records often repeat their declarations. Giving each the same scope keeps `RecordNode.resolved` valid. */
  private readonly scopes = new Map<string, { outer: Scope; inner: Scope }>()

  constructor(
    private readonly events: EventBuffer,
    private readonly options: PathResolverOptions,
  ) {
    this.addNode(undefined, TOP_STEP, toName(''))
  }

  /** `closes` gets the index of each Close at the index of its Open, divided by `EVENT_WORDS`, unless it is the next event. */
  resolve(scope: Scope, closes: Int32Array): void {
    const { words, length } = this.events
    this.depth = -1
    this.push(this.nodes[0], scope, 0)
    for (let at = 0; at < length; at += EVENT_WORDS) {
      const kind = kindOf(words[at])
      const element = this.stack[this.depth]
      if (kind === EventKind.Attribute) this.attribute(element, at)
      else if (kind === EventKind.Open) this.open(element, at)
      else {
        this.rewrite(at, this.kindOfClose(element, at), element.node)
        if (at > element.at + EVENT_WORDS) closes[element.at / EVENT_WORDS] = at
        this.depth--
      }
    }
  }

  private push(node: RecordNode, scope: Scope, at: number): void {
    const element = (this.stack[++this.depth] ??= {} as OpenElement)
    element.node = node
    element.scope = scope
    element.at = at
    element.hasAttributes = element.hasChildren = element.hasText = element.isNil = false
  }

  private open(parent: OpenElement, at: number): void {
    const scope = this.scopeOf(parent.scope, at)
    const node = this.childOf(parent.node, scope, at, false) as RecordNode
    parent.hasChildren = true
    parent.hasText ||= (this.events.words[at] & EventHead.Blank) === 0
    this.rewrite(at, EventKind.Open, node)
    this.push(node, scope, at)
  }

  private attribute(element: OpenElement, at: number): void {
    const { words, declares } = this.events
    const node = this.childOf(element.node, element.scope, at, true)
    if (node) element.hasAttributes = true
    else if (!declares[words[at] >>> EventHead.IdShift]) element.isNil = /^\s*(?:true|1)\s*$/.test(this.valueAt(at))
    this.rewrite(at, node ? EventKind.Attribute : EventKind.Ignored, node ?? element.node)
  }

  private kindOfClose(element: OpenElement, at: number): EventKind {
    const { words } = this.events
    const isBlank = (words[at] & EventHead.Blank) !== 0
    if (element.hasChildren) return element.hasText || !isBlank ? EventKind.CloseMixed : EventKind.CloseParent
    if (element.isNil && isBlank) return EventKind.CloseNil
    return element.hasAttributes && words[at - 1] === words[at + 1] ? EventKind.CloseEmpty : EventKind.Close
  }

  private rewrite(at: number, kind: EventKind, node: RecordNode): void {
    this.events.words[at] = (node.id << EventHead.IdShift) | kind
  }

  /** The node for the name of an event, or undefined for an attribute that is not a field. */
  private childOf(parent: RecordNode, scope: Scope, at: number, isAttribute: boolean): RecordNode | undefined {
    const id = this.events.words[at] >>> EventHead.IdShift
    const key = 2 * id + (isAttribute ? 1 : 0)
    const slot = (Math.imul(parent.id, SLOT_MIXER) + key) & (RECENT_SLOTS - 1)
    const recent = this.recent[slot]
    if (recent !== undefined && recent.parent === parent && recent.key === key && recent.scope === scope)
      return recent.node
    let known = parent.resolved.get(key)
    if (known?.scope !== scope) {
      known = { parent, key, scope, node: this.lookUp(parent, scope, this.events.names[id], isAttribute) }
      parent.resolved.set(key, known)
    }
    return (this.recent[slot] = known).node
  }

  private lookUp(parent: RecordNode, scope: Scope, name: Name, isAttribute: boolean): RecordNode | undefined {
    const { prefix, local, qualified } = name
    const isNil = local === 'nil' && prefix !== '' && scope.resolve(prefix) === XSI_NAMESPACE
    if (isAttribute && (isNil || isDeclaration(name))) return undefined
    const isPivoted = prefix === PIVOT_NAMESPACE
    const step = {
      name: this.options.stripPrefixes ? local : qualified,
      prefix: isPivoted ? '' : prefix,
      namespace: isPivoted ? prefix : '',
      isAttribute,
    }
    return parent.children.get(stepKey(step)) ?? this.addNode(parent, step, name)
  }

  private addNode(parent: RecordNode | undefined, step: Step, name: Name): RecordNode {
    const { maxPaths, maxColumns } = this.options
    if (this.nodes.length > maxPaths) throw tooManyColumns(maxColumns)
    const node: RecordNode = { id: this.nodes.length, parent, step, name, children: new Map(), resolved: new Map() }
    this.nodes.push(node)
    parent?.children.set(stepKey(step), node)
    return node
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
    return text.bytes.toString('utf8', words[at - 1], words[at + 1])
  }
}
