// Which children and attributes a complex type has, and how often each may occur.
import type { Step } from '../../paths/element-path.js'
import { derivationOf, type Components, type XsdNode } from './components.js'

/** The declarations of one child or attribute. */
export interface Member {
  nodes: Set<XsdNode>
  /** How often it may occur. Anything past 1 is the same. */
  most: number
}

/** The members of a type, each under the key of its name. */
export type Content = Map<string, Member>

/** Makes the key of a name. */
export type KeyMaker = (step: Pick<Step, 'name' | 'namespace' | 'isAttribute'>) => string

const MANY = 2
const PARTS = /^(?:element|attribute|group|attributeGroup|sequence|choice|all|any)$/

/** The key under which a type has its wildcards. */
export const WILDCARD = '*'

function maxOccursOf({ attributes: { maxOccurs = '1', use } }: XsdNode): number {
  return use === 'prohibited' ? 0 : maxOccurs.trim() === 'unbounded' ? MANY : Math.min(Number(maxOccurs) || 0, MANY)
}

/** The members of several parts: of all of them in turn, or of any one. */
export function combine(parts: readonly Content[], how: 'all' | 'any'): Content {
  if (parts.length === 1) return parts[0]
  const content: Content = new Map()
  for (const [key, { nodes, most }] of parts.flatMap((part) => [...part])) {
    const member = content.get(key) ?? { nodes: new Set(), most: 0 }
    for (const node of nodes) member.nodes.add(node)
    member.most =
      how === 'all' && !key.startsWith('@') ? Math.min(member.most + most, MANY) : Math.max(member.most, most)
    content.set(key, member)
  }
  return content
}

/** Works out content models when they are first needed, and only once. */
export class ContentModels {
  private readonly contents = new Map<XsdNode, Content>()

  constructor(
    private readonly components: Components,
    private readonly keyOf: KeyMaker,
  ) {}

  /** For a `complexType`, or for any part of one. */
  contentOf(node: XsdNode): Content {
    // A group that holds itself finds the empty one.
    if (!this.contents.has(node)) this.contents.set(node, new Map()).set(node, this.repeated(node, this.once(node)))
    return this.contents.get(node) as Content
  }

  /** The content that has nothing but one of some declarations. */
  contentWith(declarations: readonly XsdNode[]): Content {
    const single = (node: XsdNode): Content => {
      const step = {
        name: node.attributes.name ?? '',
        namespace: node.namespace,
        isAttribute: node.kind === 'attribute',
      }
      return new Map([[this.keyOf(step), { nodes: new Set([node]), most: 1 }]])
    }
    return combine(declarations.map(single), 'any')
  }

  private repeated(node: XsdNode, content: Content): Content {
    const times = maxOccursOf(node)
    if (times === 1) return content
    return new Map(times === 0 ? [] : [...content].map(([key, { nodes }]) => [key, { nodes, most: MANY }]))
  }

  private once(node: XsdNode): Content {
    const { components } = this
    const { kind, attributes } = node
    if (kind === 'any') return new Map([[WILDCARD, { nodes: new Set<XsdNode>(), most: 1 }]])
    if (attributes.ref === undefined) {
      if (kind === 'element' || kind === 'attribute') return this.contentWith([node])
      return kind === 'complexType' ? this.contentOfType(node) : this.contentWithin(node)
    }
    const target = components.follow(kind as 'element' | 'attribute' | 'group' | 'attributeGroup', node, 'ref')
    if (target)
      return kind.endsWith('roup') ? this.contentOf(target) : this.contentWith(components.withSubstitutes(target))
    // Its schema is missing, but the reference still says how often it may occur.
    const names = kind === 'element' ? node.namesIn('ref') : []
    return new Map(names.map((name) => [this.keyOf({ ...name, isAttribute: false }), { nodes: new Set(), most: 1 }]))
  }

  private contentWithin({ kind, children }: XsdNode): Content {
    const parts = children.filter((child) => PARTS.test(child.kind)).map((child) => this.contentOf(child))
    return combine(parts, kind === 'choice' ? 'any' : 'all')
  }

  /** An extension adds to its base. A restriction lists its elements anew, and inherits only attributes. */
  private contentOfType(type: XsdNode): Content {
    const derivation = derivationOf(type)
    const own = this.contentWithin(derivation ?? type)
    const base = this.components.follow('type', derivation, 'base')
    if (base?.kind !== 'complexType') return own
    const inherited = this.contentOf(base)
    if (derivation?.kind === 'extension') return combine([inherited, own], 'all')
    return new Map([...[...inherited].filter(([key]) => key.startsWith('@')), ...own])
  }
}
