// What some schema documents say of each path. Only the paths that are asked for are worked out.
import { UsageError } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import type { Step } from '../../paths/element-path.js'
import type { ColumnType } from '../types.js'
import { childOf, type Components, type XsdNode } from './components.js'
import { combine, ContentModels, WILDCARD, type Content, type KeyMaker, type Member } from './content-models.js'
import type { Declaration } from './declaration.js'
import { commonType, SimpleTypes } from './simple-types.js'

const UNDECLARED: Member = { nodes: new Set(), most: 1 }

/** An XSD. */
export class Xsd {
  /** Whether any element that was asked for is declared. */
  hasMatched = false
  /** It has the root elements as its children. */
  readonly top: Declaration
  private readonly keyOf: KeyMaker
  private readonly models: ContentModels
  private readonly simpleTypes: SimpleTypes
  private readonly globals: Content
  /** The same within a wildcard that repeats. */
  private readonly repeatedGlobals: Content
  private readonly declarations = new Map<Member, Declaration>()
  private readonly typeIds = new Map<XsdNode, number>()

  constructor(
    private readonly components: Components,
    ignoresNamespaces: boolean,
  ) {
    this.keyOf = ({ name, namespace, isAttribute }) =>
      `${isAttribute ? '@' : '<'}${ignoresNamespaces ? '' : namespace} ${name}`
    this.models = new ContentModels(components, this.keyOf)
    this.simpleTypes = new SimpleTypes(components)
    this.globals = this.models.contentWith(components.all.filter(({ kind }) => kind === 'element'))
    this.repeatedGlobals = combine([this.globals, this.globals], 'all')
    this.top = this.declarationOf(UNDECLARED)
  }

  /** The declarations of all elements, wherever they lie, or of those with a local name. */
  elementsNamed(name: string | undefined): Declaration[] {
    const nodes = [...this.components.all]
    for (const { children } of nodes) for (const child of children) nodes.push(child)
    return nodes
      .filter(
        ({ kind, attributes }) =>
          kind === 'element' && attributes.name && attributes.name === (name ?? attributes.name),
      )
      .map((node) => this.declarationOf({ nodes: new Set([node]), most: 1 }))
  }

  private declarationOf(member: Member): Declaration {
    return getOrMake(this.declarations, member, () => withinStack(() => this.declare(member)))
  }

  private declare({ nodes, most }: Member): Declaration {
    const typed = [...nodes].map((node) => this.nodeWithType(node))
    const types = typed.flatMap(
      (node) => childOf(node, 'complexType', 'simpleType') ?? this.components.follow('type', node, 'type') ?? [],
    )
    // Any element may name a derived type in xsi:type, so it has the members of all of them.
    const complex = [...new Set(types.flatMap((type) => this.components.withSubstitutes(type)))].filter(
      ({ kind }) => kind === 'complexType',
    )
    const valueTypes = [
      ...typed.map((node) => this.simpleTypes.typeIn(node, 'type')),
      ...complex.map((type) => this.simpleTypes.typeOf(type)),
    ]
    const ids = types.map((type) => getOrMake(this.typeIds, type, () => this.typeIds.size))
    let content: Content | undefined
    const membersOf = (): Content =>
      withinStack(() =>
        combine(
          complex.map((type) => this.models.contentOf(type)),
          'any',
        ),
      )
    return {
      isDeclared: nodes.size > 0,
      repeats: most > 1,
      type: commonType(valueTypes.filter((type): type is ColumnType => type !== undefined)),
      // An element of a simple type is never of the kind of one around it.
      complexType:
        ids.length > 0 || valueTypes.some(Boolean) ? `${ids.join()}${complex.length > 0 ? '' : ' simple'}` : undefined,
      documentation: [...nodes, ...types].find((node) => node.documentation)?.documentation,
      child: (step) => this.childIn((content ??= membersOf()), step),
    }
  }

  /** What a wildcard or an undeclared element holds may be a global element all the same. */
  private childIn(content: Content, step: Step): Declaration {
    const key = this.keyOf(step)
    const globals = (content.get(WILDCARD)?.most ?? 0) > 1 ? this.repeatedGlobals : this.globals
    const member = content.get(key) ?? globals.get(key) ?? UNDECLARED
    this.hasMatched ||= member !== UNDECLARED
    return this.declarationOf(member)
  }

  /** An element without a type has that of the head of its substitution group. */
  private nodeWithType(node: XsdNode): XsdNode {
    const chain = new Set([node])
    for (const one of chain) {
      if (one.attributes.type !== undefined || childOf(one, 'complexType', 'simpleType')) return one
      chain.add(this.components.follow('element', one, 'substitutionGroup') ?? one)
    }
    return node
  }
}

function withinStack<Result>(work: () => Result): Result {
  try {
    return work()
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
    throw new UsageError('The XSD cannot be used: its types or groups refer to each other in chains of thousands')
  }
}
