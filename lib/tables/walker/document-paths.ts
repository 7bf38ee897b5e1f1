// The paths that whole documents have, each with what a stored schema, `types` and an XSD say of it.
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { getOrMake } from '../../core/objects.js'
import type { Name } from '../../parser/index.js'
import {
  chainOf,
  haveSameName,
  keepsNamespace,
  pathKey,
  pathOf,
  stepKey,
  TOP_STEP,
  type Step,
} from '../../paths/element-path.js'
import { isNumberedList, numberedStep } from '../../paths/numbered-names.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import type { ColumnType } from '../../types/types.js'
import type { Declaration } from '../../types/xsd/declaration.js'
import { Xsd } from '../../types/xsd/xsd.js'
import { declaredTypeOfStored } from '../schema/column-types.js'
import { PATHS_PER_COLUMN } from '../schema/path-groups.js'
import { treeOf, type SchemaNode } from '../schema/schema-tree.js'
import type { Schema } from '../schema/schema.js'

/** The elements or attributes at one path. */
export interface PathNode {
  /** Its index among the nodes, which are in the order first seen. */
  readonly id: number
  readonly parent: PathNode | undefined
  readonly step: Step
  /** By `stepKey`. */
  readonly children: Map<string, PathNode>
  readonly known: SchemaNode | undefined
  /** Whether it lies within its own name, or below one that does. Those count less towards the limit. */
  isNested: boolean
  /** The node that stands for its contents and children, if that is another. */
  sameAs?: PathNode
  declaration?: Declaration
  /** Its children whose names end in digits, by the key of a list of them. */
  numbered?: Map<string, PathNode[]>
}

/** The options that say how paths are told apart, and what is declared of them. */
export interface PathOptions {
  /** Whether the namespaces of elements, and those of attributes but the W3C's, count for nothing. */
  ignoreNamespaces?: boolean
  maxColumns?: number
  declaredTypes?: DeclaredTypes
  declarations?: Xsd
}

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
export class DocumentPaths {
  /** The parent of the root elements. */
  readonly top: PathNode
  readonly nodes: PathNode[]
  /** Whether numbered elements have proved to be a list, after the first of them were taken for fields. */
  hasNewList = false
  private nestedCount = 0

  /** `lists` has the `pathKey` of each list of numbered elements that an earlier walk has found, and gets any further ones. */
  constructor(
    previous: Schema,
    private readonly options: PathOptions,
    private readonly lists = new Set<string>(),
  ) {
    const known = treeOf(previous)
    const declaration = options.declarations?.top
    this.top = { id: 0, parent: undefined, step: TOP_STEP, children: new Map(), known, isNested: false, declaration }
    this.nodes = [this.top]
  }

  stepFor({ local, prefix }: Name, uri: string, isAttribute: boolean): Step {
    const step = { name: local, prefix, namespace: uri, isAttribute }
    return this.options.ignoreNamespaces && !keepsNamespace(step) ? { ...step, namespace: '' } : step
  }

  /** The step of the list that a numbered element is known to belong to, if there is one. */
  listOf(parent: PathNode, step: Step): Step | undefined {
    const list = parent.known || this.lists.size > 0 ? numberedStep(step) : undefined
    if (list === undefined || parent.known?.children.has(stepKey(list))) return list
    return this.lists.size > 0 && this.lists.has(pathKey([...pathOf(parent), list])) ? list : undefined
  }

  /** The child of a node, which is added if it is new. */
  child(parent: PathNode, written: Step): PathNode {
    const step = this.listOf(parent, written) ?? written
    return parent.children.get(stepKey(step)) ?? this.addShortened(parent, step)
  }

  /** The node for a further attribute with the identity of one that its element has, or for what overflows a single child. */
  nodeOfRepeat({ parent, step }: PathNode): PathNode {
    const further = step.isAttribute ? { ...step, name: `${step.name}_2` } : { ...step, isOverflow: true }
    return this.childFor(parent as PathNode, further)
  }

  /** The type that a path's values are cast to: the stored one, or else that of `types` or of an XSD. */
  declaredTypeOf(node: PathNode): ColumnType | undefined {
    const { column, isDroppedColumn, isDroppedTable } = node.known ?? {}
    const given = this.options.declaredTypes?.typeOf(pathOf(node)) ?? node.declaration?.type
    if (isDroppedColumn || isDroppedTable) return undefined
    return column ? declaredTypeOfStored(column, node.declaration?.type) : given
  }

  private childFor(parent: PathNode, step: Step): PathNode {
    return parent.children.get(stepKey(step)) ?? this.add(parent, step)
  }

  private addShortened(parent: PathNode, step: Step): PathNode {
    const node = this.add(parent, step)
    if (step.isAttribute || node.known) return node
    this.noteNumbered(parent, node)
    // What a stored schema has is never shortened.
    const unknown = chainOf(parent).filter(({ known }) => !known)
    if (!unknown.some((one) => haveSameName(one.step, step))) return node
    if (!node.isNested) this.nestedCount++
    node.isNested = true
    const above = unknown.map((one) => one.step)
    this.share(node, unknown[0].parent as PathNode, shortenedPath(above, step))
    return node
  }

  /** Has the node that some steps lead to stand for another. */
  private share(node: PathNode, from: PathNode, steps: readonly Step[]): void {
    const target = steps.reduce((parent, step) => this.childFor(parent, step), from)
    if (target === node) return
    node.sameAs = target
    if (!target.declaration?.isDeclared) target.declaration = node.declaration
  }

  private noteNumbered(parent: PathNode, node: PathNode): void {
    const list = numberedStep(node.step)
    if (!list || node.declaration?.isDeclared) return
    const siblings = getOrMake((parent.numbered ??= new Map<string, PathNode[]>()), stepKey(list), () => [])
    if (!isNumberedList(list.name, siblings.push(node), siblings[0].children.size > 0)) return
    // The list would be split between its table and the fields that are stored.
    const stored = [...(parent.known?.children.values() ?? [])]
    if (stored.some(({ step }) => numberedStep(step)?.name === list.name)) return
    this.lists.add(pathKey([...pathOf(parent), list]))
    this.hasNewList = true
  }

  private add(parent: PathNode, step: Step): PathNode {
    const { maxColumns = DEFAULT_MAX_COLUMNS } = this.options
    const id = this.nodes.length
    if (id - this.nestedCount > maxColumns + 1 || id > PATHS_PER_COLUMN * (maxColumns + 1))
      throw tooManyColumns(maxColumns)
    const known = parent.known?.children.get(stepKey(step))
    const declaration = parent.declaration?.child(step)
    const node: PathNode = { id, parent, step, children: new Map(), known, isNested: parent.isNested, declaration }
    this.nodes.push(node)
    parent.children.set(stepKey(step), node)
    if (node.isNested) this.nestedCount++
    if (known?.link) this.share(node, this.top, pathOf(known.link.target))
    return node
  }
}
