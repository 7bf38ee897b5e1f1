import { getOrMake } from '../../core/objects.js'
import { toName, type Name, type Scope } from '../../parser/index.js'
import { tooManyColumns } from '../columns.js'

/** One step of a path. */
export interface PathStep {
  /** As it was first written. */
  name: Name
  /** `''` if it has none, or if the tree does not tell names apart by namespace. */
  namespace: string
  isAttribute: boolean
}

/** What a name means under a parent, in a scope. It has no node if it is an attribute that is not a field. */
export interface Resolution {
  parent: PathNode
  key: number
  scope: Scope
  node: PathNode | undefined
}

/** The elements or attributes at one path. */
export class PathNode implements PathStep {
  readonly name: Name
  readonly namespace: string
  readonly isAttribute: boolean
  readonly children = new Map<string, PathNode>()
  count = 0
  /** Whether a parent has had two, or one has been inside another. */
  repeats = false
  /** For an element within its own name: the outer element's node, whose children it shares. */
  sameAs: PathNode | undefined
  /** Whether a stored mapping has it as a single child. Any further occurrence in a parent then goes to `further`. */
  isSingle = false
  further: PathNode | undefined
  /** Whether everything inside it is dropped, and so needs no nodes. */
  isDropped = false
  /** The serial number of the parent element of its last occurrence. */
  lastParent = -1
  /** The child for each id of a name, while the namespaces in scope stay the same. */
  readonly resolved = new Map<number, Resolution>()

  constructor(
    readonly id: number,
    readonly parent: PathNode | undefined,
    step: PathStep,
    /** Whether it is the `further` of a sibling. */
    readonly isFurther = false,
  ) {
    this.name = step.name
    this.namespace = step.namespace
    this.isAttribute = step.isAttribute
  }

  /** The nodes below `top`, down to this one. */
  chain(top?: PathNode): PathNode[] {
    const chain: PathNode[] = this === top || !this.parent ? [] : [this]
    while (chain.length > 0 && chain[0].parent !== top && chain[0].parent?.parent) chain.unshift(chain[0].parent)
    return chain
  }
}

/** How a tree tells paths apart. */
export interface PathTreeOptions {
  /** By the name as written, by its local part, or by that and its namespace. */
  identity: 'qualified' | 'local' | 'namespace'
  /** Whether an element within its own name shares the outer element's node. */
  foldsRecursion?: boolean
  /** How many columns the user allows, and how many paths that is taken to mean. */
  maxColumns: number
  maxPaths: number
}

/** The paths that have been met. It is the backbone of a mapping, which adds types, tables and columns. */
export class PathTree {
  /** The parent of the outermost elements. */
  readonly top = new PathNode(0, undefined, { name: toName(''), namespace: '', isAttribute: false })
  /** Every node by its id. A parent comes before its children. */
  readonly nodes: PathNode[] = [this.top]

  constructor(readonly options: PathTreeOptions) {}

  /** A node's name in keys and paths, with `@` for an attribute. */
  label({ name, isAttribute }: PathStep): string {
    return (isAttribute ? '@' : '') + (this.options.identity === 'qualified' ? name.qualified : name.local)
  }

  /** The path of a node below another, or from the outermost element. */
  pathOf(node: PathNode, top?: PathNode): string {
    return node
      .chain(top)
      .map((step) => this.label(step))
      .join('/')
  }

  /** The child of a node, which is added if it is new. */
  child(parent: PathNode, step: PathStep): PathNode {
    const key = `${this.label(step)} ${step.namespace}`
    return getOrMake(parent.children, key, () => this.add(parent, step, false))
  }

  /** The node for the second and later occurrences of a single child. */
  furtherOf(node: PathNode): PathNode {
    return (node.further ??= this.add(node.parent as PathNode, node, true))
  }

  /** Makes a new element's node share that of the nearest outer element with its name, which is then a table. */
  foldRecursion(node: PathNode): void {
    for (let outer = node.parent; outer?.parent && !node.sameAs; outer = outer.parent) {
      if (outer.isSingle || outer.name.local !== node.name.local || outer.namespace !== node.namespace) continue
      node.sameAs = outer
      outer.repeats = true
    }
  }

  private add(parent: PathNode, step: PathStep, isFurther: boolean): PathNode {
    if (this.nodes.length > this.options.maxPaths) throw tooManyColumns(this.options.maxColumns)
    const node = new PathNode(this.nodes.length, parent, step, isFurther)
    node.repeats = isFurther
    this.nodes.push(node)
    return node
  }
}
