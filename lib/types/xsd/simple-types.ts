// The type of column for a simple type of an XSD.
import type { ColumnType, ValueType } from '../types.js'
import { MAX_PRECISION } from '../value-form.js'
import { INT64_PRECISION, isNumeric } from '../value-stats.js'
import { childOf, derivationOf, XSD_NAMESPACE, type Components, type ExpandedName, type XsdNode } from './components.js'

const BUILT_IN: [RegExp, ValueType][] = [
  [/^(?:\w*[iI]nteger|(?:unsigned)?(?:long|int|short|byte))$/i, 'integer'],
  [/^decimal$/, 'decimal'],
  [/^(?:float|double)$/, 'double'],
  [/^boolean$/, 'boolean'],
  [/^date$/, 'date'],
  // Whether its values have a zone may differ from one delivery to the next, and the type must not.
  [/^dateTime(?:Stamp)?$/, 'timestamptz'],
]

const declared = (type: ValueType, name: string): ColumnType => ({ type, isCast: true, declared: `xs:${name}` })
const TEXT = declared('text', 'string')

function builtInType(name: string): ColumnType | undefined {
  if (/^any(?:Simple|Atomic)?Type$/.test(name)) return undefined
  return declared(BUILT_IN.find(([pattern]) => pattern.test(name))?.[1] ?? 'text', name)
}

const facet = (restriction: XsdNode, kind: string): number =>
  Number(childOf(restriction, kind)?.attributes.value ?? NaN)

function withDigits(base: ColumnType, restriction: XsdNode): ColumnType {
  const scale = facet(restriction, 'fractionDigits')
  const digits = facet(restriction, 'totalDigits')
  if (base.type !== 'decimal' || !(Number.isInteger(scale) && scale >= 0 && scale <= MAX_PRECISION / 2)) return base
  if (scale === 0 && digits <= INT64_PRECISION) return { ...base, type: 'integer' }
  return { ...base, scale, precision: digits + scale <= INT64_PRECISION ? INT64_PRECISION : MAX_PRECISION }
}

/** Whether a type allows nothing but the empty text. A union with one is a common way to make a value optional. */
function isOnlyEmpty(type: XsdNode | undefined): boolean {
  const restriction = childOf(type, 'restriction')
  if (!restriction) return false
  const values = restriction.children.filter(({ kind }) => kind === 'enumeration' || kind === 'pattern')
  const hasNoLength = facet(restriction, 'length') === 0 || facet(restriction, 'maxLength') === 0
  return hasNoLength || (values.length > 0 && values.every(({ attributes }) => attributes.value === ''))
}

/** One type for the values of several. It is undefined if one of them is. */
export function commonType(types: readonly (ColumnType | undefined)[]): ColumnType | undefined {
  const known = types.filter((type) => type !== undefined)
  const [first] = known
  if (known.length === 0 || known.length < types.length) return undefined
  if (
    known.every(
      ({ type, scale, precision }) => type === first.type && scale === first.scale && precision === first.precision,
    )
  )
    return first
  if (!known.every(({ type }) => isNumeric(type))) return TEXT
  return known.some(({ type }) => type === 'double') ? declared('double', 'double') : declared('decimal', 'decimal')
}

/** Finds the types of values. */
export class SimpleTypes {
  private readonly types = new Map<XsdNode, ColumnType | undefined>()

  constructor(private readonly components: Components) {}

  /** For a node that names its type in an attribute, or has it within. Undefined if that is unknown, or has elements. */
  typeIn(node: XsdNode, attribute: string): ColumnType | undefined {
    const inline = childOf(node, 'simpleType', 'complexType')
    const [name] = node.namesIn(attribute)
    return inline ? this.typeOf(inline) : name && this.named(name, node)
  }

  /** For a `simpleType` or a `complexType`. */
  typeOf(type: XsdNode): ColumnType | undefined {
    // A type that is derived from itself finds this.
    if (!this.types.has(type)) this.types.set(type, undefined).set(type, this.derive(type))
    return this.types.get(type)
  }

  private named(name: ExpandedName, from: XsdNode): ColumnType | undefined {
    if (name.namespace === XSD_NAMESPACE) return builtInType(name.name)
    const type = this.components.find('type', name, from)
    return type && this.typeOf(type)
  }

  private derive(type: XsdNode): ColumnType | undefined {
    if (childOf(type, 'list')) return TEXT
    const union = childOf(type, 'union')
    if (union) {
      const names = union
        .namesIn('memberTypes')
        .filter((name) => !isOnlyEmpty(this.components.find('type', name, union)))
      const inline = union.children.filter((member) => !isOnlyEmpty(member))
      return commonType([
        ...names.map((name) => this.named(name, union)),
        ...inline.map((member) => this.typeOf(member)),
      ])
    }
    const derivation = derivationOf(type)
    const base = derivation && this.typeIn(derivation, 'base')
    return base && withDigits(base, derivation)
  }
}
