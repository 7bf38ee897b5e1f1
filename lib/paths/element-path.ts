// A path as plain data.
import { Markup, markupNamed } from '../text/markup.js'

/** One step of a path: an element or an attribute. */
export interface Step {
  /** The local name; or the name as it is written, where namespaces do not tell names apart. */
  readonly name: string
  /** As it was first written. It is no part of the step's identity. */
  readonly prefix: string
  /** `''` if it has none. */
  readonly namespace: string
  readonly isAttribute: boolean
  /** Whether it stands for the second and later occurrences of a child that a stored schema has as single. */
  readonly isOverflow?: boolean
  /** Whether it stands for all elements that have its name with a number after it. */
  readonly isNumbered?: boolean
}

/** The steps from the root element on. */
export type Path = readonly Step[]

/** A node of any tree of paths. */
export interface StepNode {
  readonly step: Step
  readonly parent: StepNode | undefined
}

/** The namespace of names that come from values, through `pivot`. No document can declare it. */
export const PIVOT_NAMESPACE = ' pivot'

/** The step of the node above the root elements. */
export const TOP_STEP: Step = { name: '', prefix: '', namespace: '', isAttribute: false }

/** The number in the name of a numbered element, as an attribute in a namespace that no document can declare. */
export const NUMBER_STEP: Step = { name: 'number', prefix: '', namespace: ' number', isAttribute: true }

/** What tells a step from its siblings. */
export function stepKey({ name, namespace, isAttribute, isOverflow, isNumbered }: Step): string {
  return `${isAttribute ? '@' : isOverflow ? '+' : isNumbered ? '#' : '<'}${namespace}\0${name}`
}

/** What tells a path from every other. */
export function pathKey(path: Path): string {
  return path.map(stepKey).join('\0')
}

/** Whether two steps are elements with one name. */
export function haveSameName(left: Step, right: Step): boolean {
  return left.name === right.name && left.namespace === right.namespace && !left.isAttribute && !right.isAttribute
}

/** A step's name, with `@` for an attribute. */
export function labelOf({ name, isAttribute }: Step): string {
  return isAttribute ? `@${name}` : name
}

/** A path from the root as messages show it. */
export function showPath(path: Path): string {
  return `/${path.map(labelOf).join('/')}`
}

/** The nodes from the root element down to a node. */
export function chainOf<Node extends { readonly parent: Node | undefined }>(node: Node): Node[] {
  const chain: Node[] = []
  for (let one = node; one.parent; one = one.parent) chain.push(one)
  return chain.reverse()
}

/** The path of a node. */
export function pathOf(node: StepNode): Path {
  return chainOf(node).map(({ step }) => step)
}

/** Whether a path is another, or lies below it. */
export function startsWith(path: Path, start: Path): boolean {
  return start.length <= path.length && start.every((step, index) => stepKey(step) === stepKey(path[index]))
}

/** What a step's element does if it lies in prose. */
export function markupOf({ name, namespace, isAttribute }: Step): Markup {
  return isAttribute || namespace === PIVOT_NAMESPACE ? Markup.None : markupNamed(name)
}

/** Whether an element only formats its text, if it lies in prose. */
export function isFormatting(step: Step): boolean {
  return (markupOf(step) & Markup.Formatting) !== 0
}

/** Whether a step has a namespace that `ignoreNamespaces` keeps: one of the library's own, or for an attribute one of the W3C's. */
export function keepsNamespace({ namespace, isAttribute }: Step): boolean {
  return namespace.startsWith(' ') || (isAttribute && namespace.startsWith('http://www.w3.org/'))
}
