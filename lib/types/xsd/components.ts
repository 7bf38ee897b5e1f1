// The named parts of some schema documents, and the references between them.
import { getOrMake } from '../../core/objects.js'

/** The namespace of XML Schema, and of its built-in types. */
export const XSD_NAMESPACE = 'http://www.w3.org/2001/XMLSchema'

/** A name with its namespace. */
export interface ExpandedName {
  namespace: string
  name: string
}

/** An element of a schema document. */
export interface XsdNode {
  /** Its local name, such as `complexType`. */
  readonly kind: string
  readonly attributes: Readonly<Record<string, string | undefined>>
  readonly children: readonly XsdNode[]
  readonly documentation: string | undefined
  /** The namespace of the element or attribute that it declares, or of the component that it defines. */
  readonly namespace: string
  /** The names in one of its attributes, such as `type` or `memberTypes`. */
  namesIn(attribute: string): ExpandedName[]
}

/** The kinds of named components. Simple and complex types share their names. */
export type ComponentKind = 'element' | 'attribute' | 'type' | 'group' | 'attributeGroup'

/** The first child of one of some kinds. */
export function childOf(node: XsdNode | undefined, ...kinds: string[]): XsdNode | undefined {
  return node?.children.find(({ kind }) => kinds.includes(kind))
}

/** The `extension` or `restriction` of a type. */
export function derivationOf(type: XsdNode): XsdNode | undefined {
  return childOf(childOf(type, 'simpleContent', 'complexContent') ?? type, 'extension', 'restriction')
}

/** The global components of some schema documents. */
export class Components {
  /** Every global component, in order. */
  readonly all: XsdNode[] = []
  private readonly byName = new Map<string, XsdNode>()
  /** For each part of a `redefine`: the component that it replaces, and which its own name stands for within it. */
  private readonly originals = new Map<XsdNode, XsdNode>()
  private dependents: Map<XsdNode, XsdNode[]> | undefined

  /** Adds the children of a `schema`, or with `replaces` of a `redefine` or an `override`. */
  add({ children }: XsdNode, replaces: boolean): void {
    for (const node of children.filter(({ attributes }) => attributes.name !== undefined)) {
      const key = `${node.kind.endsWith('Type') ? 'type' : node.kind} ${node.namespace} ${node.attributes.name}`
      const original = this.byName.get(key)
      if (original && !replaces) continue
      for (const waiting = original ? [node] : []; waiting.length > 0;) {
        const part = waiting.pop() as XsdNode
        this.originals.set(part, original as XsdNode)
        waiting.push(...part.children.filter(({ kind }) => kind !== 'element'))
      }
      this.byName.set(key, node)
      this.all.push(node)
    }
  }

  /** The component that a node refers to. A built-in type has none. */
  find(kind: ComponentKind, { namespace, name }: ExpandedName, from: XsdNode): XsdNode | undefined {
    const original = this.originals.get(from)
    const isOwnName = original?.attributes.name === name && original.kind.toLowerCase().endsWith(kind.toLowerCase())
    return isOwnName ? original : this.byName.get(`${kind} ${namespace} ${name}`)
  }

  /** The component that an attribute of a node names. */
  follow(kind: ComponentKind, node: XsdNode | undefined, attribute: string): XsdNode | undefined {
    const [name] = node?.namesIn(attribute) ?? []
    return name && this.find(kind, name, node as XsdNode)
  }

  /** A component, and all that may stand in for it: the members of its substitution group, or the types derived from it. */
  withSubstitutes(component: XsdNode): XsdNode[] {
    const found = new Set([component])
    for (const one of found)
      for (const dependent of (this.dependents ??= this.findDependents()).get(one) ?? []) found.add(dependent)
    return [...found]
  }

  private findDependents(): Map<XsdNode, XsdNode[]> {
    const dependents = new Map<XsdNode, XsdNode[]>()
    for (const node of this.all) {
      const heads = node.namesIn('substitutionGroup').map((name) => this.find('element', name, node))
      const base = node.kind === 'complexType' ? this.follow('type', derivationOf(node), 'base') : undefined
      for (const head of [...heads, base]) if (head) getOrMake(dependents, head, () => []).push(node)
    }
    return dependents
  }
}
