// Gives each path a number. A node is a path's identity, and holds neither what was seen there nor what was decided.
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { toName, type Name, type Scope } from '../../parser/index.js'
import { type Markup } from '../../text/markup.js'
import { PATHS_PER_COLUMN } from '../../tables/schema/path-groups.js'
import {
  chainOf,
  haveSameName,
  markupOf,
  PIVOT_NAMESPACE,
  stepKey,
  TOP_STEP,
  type Step,
} from '../../paths/element-path.js'
import { isSingle, type SchemaNode } from '../../tables/schema/schema-tree.js'

/** What a name means under a parent, in a scope. It has no node if it is an attribute that is not a field. */
export interface Resolution {
  parent: PathNode
  key: number
  scope: Scope
  node: PathNode | undefined
}

/** The elements or attributes at one path. */
export class PathNode {
  /** By `stepKey`. */
  readonly children = new Map<string, PathNode>()
  readonly markup: Markup
  /** The node that stands for its contents and children, if that is another. */
  sameAs: PathNode | undefined
  /** What the stored schema says of it. */
  known: SchemaNode | undefined
  /** Whether any further occurrence in a parent has a path of its own. */
  overflows = false
  /** Whether everything inside it is dropped, and so needs no nodes. */
  isOpaque = false
  /** For `PathResolver`: the serial number of the parent element of its last occurrence. */
  lastParent = -1
  /** For `PathResolver`: the child for each id of a name, while the namespaces in scope stay the same. */
  readonly resolved = new Map<number, Resolution>()

  constructor(
    readonly id: number,
    readonly parent: PathNode | undefined,
    readonly step: Step,
    /** As it was first written. */
    readonly name: Name,
  ) {
    this.markup = markupOf(step)
  }
}

/** How a tree tells paths apart. */
export interface PathTreeOptions {
  /** By the name as written, by its local part, or by that and its namespace. */
  identity: 'qualified' | 'local' | 'namespace'
  /** Whether the paths are those of whole documents, whose recursion is shortened and whose prose is told from fields. */
  isDocument?: boolean
  /** Whether the namespaces of elements, and those of attributes but the W3C's, count for nothing. */
  ignoreNamespaces?: boolean

  /** How many columns the user allows, and how many paths that is taken to mean. */
  maxColumns: number
  maxPaths: number
}

/** A node as plain data: the id of its parent, its step, and the id of the node that stands for it. */
export type NodeEntry = [parent: number, step: Step, sameAs: number | undefined]

/** A copy of a tree has met a path that the original lacked. */
export class UnknownPath extends Error {}

/** A run of one name keeps this many levels apart, since formats such as the ECB's have three kinds of `Cube`. */
const LONGEST_RUN = 3

/** Steps without the detours that lead back to a name that they have had. */
function withoutCycles(steps: readonly Step[]): Step[] {
  const kept: Step[] = []
  for (const step of steps) {
    const earlier = kept.findIndex((one) => haveSameName(one, step))
    if (earlier < 0) kept.push(step)
    else kept.length = earlier + 1
  }
  return kept
}

/**
 * The steps that stand for a path in which a name comes again. Only the last repetition is kept, so recursion of any depth
 * gives few paths. That is enough to compare the inner element with the outer, and it depends on nothing but the path.
 */
function shortenedPath(above: readonly Step[], step: Step): Step[] {
  const run = above.length - 1 - above.findLastIndex((one) => !haveSameName(one, step))
  if (run >= LONGEST_RUN) return [...above]
  return run > 1 ? [...above, step] : [...withoutCycles(above), step]
}

/** The paths that have been met. */
export class PathTree {
  /** The parent of the outermost elements. */
  readonly top = new PathNode(0, undefined, TOP_STEP, toName(''))
  /** Every node by its id. A parent comes before its children. */
  readonly nodes: PathNode[] = [this.top]
  /** The nodes that lie within their own name, or below one that does. They count less towards the limit. */
  private readonly nested = new Set<PathNode | undefined>()

  private isCopy = false

  constructor(readonly options: PathTreeOptions) {}

  /** Its nodes, for `follow`. */
  get entries(): NodeEntry[] {
    return this.nodes.map(({ parent, step, sameAs }) => [parent?.id ?? 0, step, sameAs?.id])
  }

  /** Makes it a copy of a tree that began as it did, with the same ids. A copy throws `UnknownPath` in place of growing. */
  follow(entries: readonly NodeEntry[]): void {
    const { nodes } = this
    const first = nodes.length
    this.isCopy = true
    for (const [parent, step] of entries.slice(first)) this.append(nodes[parent], step, toName(step.name))
    for (const [index, [, , sameAs]] of entries.slice(first).entries())
      if (sameAs !== undefined) nodes[first + index].sameAs = nodes[sameAs]
  }

  /**
   * Starts from the paths of a stored schema, so that its links and its dropped tables hold. With `overflows`, a further
   * occurrence of any single child has a path of its own; otherwise only where the schema has a table for that.
   */
  adopt(schema: SchemaNode, overflows: boolean): void {
    const nodes = new Map([[schema, this.top]])
    for (const [known, node] of nodes) {
      node.known = known
      node.isOpaque = known.isDroppedTable && !chainOf(known).some(({ column }) => column?.isMixed)
      const hasOverflowTable = known.parent?.children.has(stepKey({ ...known.step, isOverflow: true })) ?? false
      node.overflows = isSingle(known) && (overflows || hasOverflowTable)
      for (const child of known.children.values()) nodes.set(child, this.add(node, child.step))
    }
    for (const [{ link }, node] of nodes) if (link) node.sameAs = nodes.get(link.target)
  }

  /** Forgets what a `PathResolver` has noted, so that another can start. */
  forgetOccurrences(): void {
    for (const node of this.nodes) {
      node.lastParent = -1
      if (node.resolved.size > 0) node.resolved.clear()
    }
  }

  /** The child of a node, which is added if it is new. */
  child(parent: PathNode, name: Name, uri: string, isAttribute: boolean): PathNode {
    const step = this.stepFor(name, uri, isAttribute)
    return parent.children.get(stepKey(step)) ?? this.addShortened(parent, step, name)
  }

  /** The child of a node, if it has that one already. */
  findChild(parent: PathNode, name: Name, uri: string, isAttribute: boolean): PathNode | undefined {
    return parent.children.get(stepKey(this.stepFor(name, uri, isAttribute)))
  }

  /** The node for the second and later occurrences of a single child. */
  overflowOf({ parent, step }: PathNode): PathNode {
    return this.childFor(parent as PathNode, { ...step, isOverflow: true })
  }

  /** The node for a further attribute with the identity of one that its element has. */
  numberedAfter({ parent, step }: PathNode): PathNode {
    return this.childFor(parent as PathNode, { ...step, name: `${step.name}_2` })
  }

  private stepFor(name: Name, uri: string, isAttribute: boolean): Step {
    const { identity, ignoreNamespaces } = this.options
    const isIgnored = ignoreNamespaces && !(isAttribute && uri.startsWith('http://www.w3.org/'))
    return {
      name: identity === 'qualified' ? name.qualified : name.local,
      prefix: uri === PIVOT_NAMESPACE ? '' : name.prefix,
      namespace: (identity === 'namespace' && !isIgnored) || uri === PIVOT_NAMESPACE ? uri : '',
      isAttribute,
    }
  }

  private childFor(parent: PathNode, step: Step): PathNode {
    return parent.children.get(stepKey(step)) ?? this.add(parent, step)
  }

  private addShortened(parent: PathNode, step: Step, name: Name): PathNode {
    const node = this.add(parent, step, name)
    if (!this.options.isDocument || step.isAttribute) return node
    // What a stored schema has is never shortened.
    const unknown = chainOf(parent).filter(({ known }) => !known)
    if (!unknown.some((one) => haveSameName(one.step, step))) return node
    this.nested.add(node)
    let target = unknown[0].parent as PathNode
    const above = unknown.map((one) => one.step)
    for (const one of shortenedPath(above, step)) target = this.childFor(target, one)
    if (target !== node) node.sameAs = target
    return node
  }

  private add(parent: PathNode, step: Step, name = toName(step.name)): PathNode {
    const { maxPaths, maxColumns } = this.options
    const { length } = this.nodes
    if (length - this.nested.size > maxPaths || length > PATHS_PER_COLUMN * maxPaths) throw tooManyColumns(maxColumns)
    if (this.isCopy) throw new UnknownPath()
    return this.append(parent, step, name)
  }

  private append(parent: PathNode, step: Step, name: Name): PathNode {
    const node = new PathNode(this.nodes.length, parent, step, name)
    this.nodes.push(node)
    parent.children.set(stepKey(step), node)
    if (this.nested.has(parent)) this.nested.add(node)
    return node
  }
}

/** The options that say how the paths of tables are told apart. */
export interface TablePathOptions {
  ignoreNamespaces?: boolean
  maxColumns?: number
}

/** A tree for the paths of tables. */
export function tablePathTree(options: TablePathOptions): PathTree {
  const { ignoreNamespaces, maxColumns = DEFAULT_MAX_COLUMNS } = options
  const limits = { maxColumns, maxPaths: maxColumns + 1 }
  return new PathTree({ identity: 'namespace', isDocument: true, ignoreNamespaces, ...limits })
}
