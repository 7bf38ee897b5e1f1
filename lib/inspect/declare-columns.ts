// Suggests a declaration of columns for the records that `inspect` has found.
import { numbered, setOwn } from '../core/objects.js'
import type { ColumnDeclaration } from '../records/record.js'
import { MAX_COLUMN_DEPTH } from '../records/columns.js'
import type { ValueType } from '../types/types.js'
import type { Declaration } from '../types/xsd/declaration.js'
import type { Xsd } from '../types/xsd/xsd.js'
import { chain } from '../splitter/find-records.js'
import type { PathStats } from '../splitter/path-stats.js'
import { localPart } from '../text/names.js'
import type { DeclaredType } from '../text/typed.js'

/** A time without a zone has none of these, since `date` would take it for UTC. */
const DECLARED_TYPES: Partial<Record<ValueType, DeclaredType>> = {
  integer: 'integer',
  decimal: 'decimal',
  double: 'number',
  boolean: 'boolean',
  date: 'day',
  timestamptz: 'date',
}

/** A path of the document, with what an XSD says of it. */
interface Part {
  stats: PathStats
  declared: Declaration | undefined
}

function declarationOf(stats: PathStats, outer: Declaration | undefined, isAttribute = false): Declaration | undefined {
  return outer?.child({ name: localPart(stats.name), prefix: '', namespace: '', isAttribute })
}

function partOf(stats: PathStats, outer: Declaration | undefined, isAttribute = false): Part {
  const declared = declarationOf(stats, outer, isAttribute)
  return { stats, declared: declared?.isDeclared ? declared : undefined }
}

const isNil = ({ name }: PathStats): boolean => name.endsWith(':nil')
const repeats = ({ stats, declared }: Part): boolean => stats.repeats || declared?.repeats === true
const childrenOf = ({ stats, declared }: Part): Part[] =>
  [...stats.children.values()].map((child) => partOf(child, declared))

function typeOf({ stats, declared }: Part): { type?: DeclaredType } {
  const seen = stats.valueType
  let type = DECLARED_TYPES[declared?.type?.type ?? seen ?? 'text']
  if (declared?.type?.declared === 'xs:base64Binary') type = 'base64'
  if (declared?.type?.type.startsWith('timestamp')) type = seen === 'timestamp' ? undefined : 'date'
  if (type === 'integer' && stats.exceedsDouble) type = 'decimal'
  return type ? { type } : {}
}

function membersOf(part: Part, depth: number): Record<string, ColumnDeclaration> {
  const { stats, declared } = part
  const members: Record<string, ColumnDeclaration> = {}
  const add = (name: string, column: ColumnDeclaration): void =>
    setOwn(
      members,
      numbered(localPart(name), (one) => Object.hasOwn(members, one)),
      column,
    )
  for (const attribute of stats.attributes.values())
    if (!isNil(attribute))
      add(attribute.name, { path: `@${attribute.name}`, ...typeOf(partOf(attribute, declared, true)) })
  // The text of mixed content takes in that of its children, which have their columns too.
  if (stats.children.size > 0 && stats.hasText) add('text', { path: '.' })
  else if (stats.hasText || (stats.children.size === 0 && Object.keys(members).length === 0))
    add('value', { path: '#text', ...typeOf(part) })
  for (const child of childrenOf(part)) add(child.stats.name, columnFor(child, depth))
  return members
}

function columnFor(given: Part, depth: number): ColumnDeclaration {
  const [only, other] = childrenOf(given)
  const isBare = ({ stats }: Part): boolean => [...stats.attributes.values()].every(isNil)
  // An element that only wraps a list needs no object of its own.
  const isWrapper = only && !other && repeats(only) && !repeats(given) && isBare(given) && !given.stats.hasText
  const part = isWrapper ? only : given
  const { stats } = part
  const path = isWrapper ? `${given.stats.name}/${stats.name}` : stats.name
  const list = repeats(part) && { list: true }
  // A list of values has no place for one that is absent.
  const hasGaps = list && (stats.attributes.size > 0 || (typeOf(part).type !== undefined && stats.filled < stats.count))
  if (stats.children.size === 0 && isBare(part) && !hasGaps) return { path, ...list, ...typeOf(part) }
  return depth < MAX_COLUMN_DEPTH
    ? { path, ...list, columns: membersOf(part, depth + 1) }
    : { path: `xml(${path})`, ...list }
}

/** Columns that take every value of the records at a path. The XSD must ignore namespaces. */
export function declareColumns(records: PathStats, xsd: Xsd | undefined): Record<string, ColumnDeclaration> {
  const declared = chain(records).reduce((outer, stats) => declarationOf(stats, outer), xsd?.top)
  return membersOf({ stats: records, declared }, 1)
}
