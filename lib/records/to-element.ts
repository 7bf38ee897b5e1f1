import type { ErrorOptions } from '../core/reporter.js'
import { entriesOf, getOrMake, getOwn, isPlainObject, setOwn } from '../core/objects.js'
import { XmlElement, type XmlNode } from '../elements/element.js'
import { placeholderNamespace } from '../parser/index.js'
import type { Namespaces } from '../paths/syntax.js'
import { isBlank } from '../text/characters.js'
import { encodeLocalName, isPortableName, prefixPart } from '../text/names.js'
import { ColumnWriter } from './columns-to-element.js'
import type { AnyRecord, Columns } from './record.js'
import { isStructured, resolveValue, toText, toXmlText } from '../core/values.js'

/** The options of `recordToElement`. */
export interface RecordToElementOptions extends ErrorOptions {
  /** The fields to write, in this order, as `elementToRecord` takes them. Other keys and nulls are left out. */
  columns?: Columns
  /** The name of each element. Default: `record`. */
  recordName?: string
  /** The namespaces of the prefixes in keys. Any other prefix is declared as `urn:undeclared:` and the prefix. */
  namespaces?: Namespaces
}

/** A value, and the steps that are left to its place. */
interface Entry {
  steps: string[]
  value: unknown
  /** Whether the key is a flat path, whose text takes in that of the element's children. */
  isFlat: boolean
  /** For the key `.`, which has the whole text: the element's own. */
  ownText?: string
}

const isAttribute = (step: string | undefined): boolean => step !== undefined && step.length > 1 && step[0] === '@'

/** An object that is not plain stays one value, unless its `toJSON` gives a plain one. */
function toPlain(given: unknown): unknown {
  const value = resolveValue(given)
  return Array.isArray(value) && value.some(isStructured) ? value.map(toPlain) : value
}

function toEntries(record: AnyRecord): Entry[] {
  // The whole text takes in the element's own.
  const hasWholeText = typeof record['.'] === 'string' && Object.hasOwn(record, '#text')
  return entriesOf(record)
    .filter(([key, value]) => value !== undefined && !(hasWholeText && key === '#text'))
    .map(([key, given]) => {
      const value = toPlain(given)
      if (hasWholeText && key === '.') return { steps: [], value, isFlat: true, ownText: toText(record['#text']) ?? '' }
      const steps = key.split('/')
      const isPath = steps.every((step, index) => step !== '' && (index === steps.length - 1 || !/^[@#]/.test(step)))
      const ownText = isPath && steps.at(-1) === '#text'
      return { steps: !isPath ? [key] : ownText ? steps.slice(0, -1) : steps, value, isFlat: !ownText }
    })
}

/** Splits the entries under one name into those of each element with that name. */
function occurrences(entries: Entry[]): Entry[][] {
  const lists = entries.map(({ value }) => value)
  if (!lists.every((list) => Array.isArray(list) && list.length === (lists[0] as unknown[]).length)) {
    // Lists of unequal length for the very same element cannot be side by side, so one follows the other.
    const areRivals = entries.every(({ steps, value }) => steps.length === 0 && Array.isArray(value))
    return areRivals ? entries.flatMap((entry) => occurrences([entry])) : [entries]
  }
  const arrays = lists as unknown[][]
  // `l/s: [a, b]` could be one l or two. Repeating the innermost element makes the least markup.
  const [next] = entries[0].steps
  const goesOn = next !== undefined && !isAttribute(next) && entries.every(({ steps }) => steps[0] === next)
  if (goesOn && !arrays.some((list) => list.some(Array.isArray))) return [entries]
  const split = arrays[0].map((_, index) =>
    entries.map((entry, position) => ({ ...entry, value: arrays[position][index] })),
  )
  // Null means that an occurrence lacks the field. But a key that is null throughout needs a nil in one of them, and
  // so does an occurrence with nothing else in it.
  const kept = split.map((own) => own.filter(({ value }) => value !== null))
  const outermostFirst = [...entries.keys()].sort(
    (left, right) => entries[left].steps.length - entries[right].steps.length,
  )
  for (const position of outermostFirst.filter((one) => arrays[one].every((value) => value === null))) {
    const index = split.findIndex((own, one) => canBeNil(own[position], kept[one]))
    if (index >= 0) kept[index].push(split[index][position])
  }
  return kept.map((own, index) =>
    own.length > 0 ? own : split[index].filter((entry) => canBeNil(entry, [])).slice(0, 1),
  )
}

/** Whether one entry's element has to hold a child element for another entry. */
function holdsChild(outer: Entry, inner: Entry): boolean {
  const next = inner.steps[outer.steps.length] as string | undefined
  return next !== undefined && !isAttribute(next) && outer.steps.every((step, index) => step === inner.steps[index])
}

/** Whether a nil element can stand for an entry. An element that is nil or blank has no children. */
function canBeNil(entry: Entry, beside: Entry[]): boolean {
  const isLeaf = ({ value }: Entry): boolean => value === null || (typeof value === 'string' && isBlank(value))
  const clashes = (other: Entry): boolean => holdsChild(entry, other) || (isLeaf(other) && holdsChild(other, entry))
  return !isAttribute(entry.steps.at(-1)) && !beside.some(clashes)
}

/** Puts children back into the text that holds theirs. Each list has those of one name, which keep their order. */
function interleave(text: string, lists: XmlElement[][]): XmlNode[] | undefined {
  const nodes: XmlNode[] = []
  const queues = lists.map((elements) => ({ elements, next: 0, found: -1, inner: '' }))
  for (let at = 0; ;) {
    const waiting = queues.filter(({ elements, next }) => next < elements.length)
    if (waiting.length === 0) return [...nodes, text.slice(at)]
    for (const queue of waiting.filter(({ found }) => found < at)) {
      queue.inner = queue.elements[queue.next].text
      if ((queue.found = text.indexOf(queue.inner, at)) < 0) return undefined
    }
    // Of two that start together the longer goes first, since the shorter is more likely to be found again.
    const [first] = waiting.sort((left, right) => left.found - right.found || right.inner.length - left.inner.length)
    const empty = waiting.find(({ inner }) => inner === '')
    const chosen = empty ?? first
    nodes.push(text.slice(at, chosen.found), chosen.elements[chosen.next++])
    at = chosen.found + chosen.inner.length
    chosen.found = -1
  }
}

/** The content of an element with text and children. If the text cannot be theirs, it goes before them. */
function mixedContent(text: string, lists: XmlElement[][], { isFlat, ownText }: Entry): XmlNode[] {
  const nodes = isFlat && lists.length > 0 ? interleave(text, lists) : undefined
  const between = nodes?.filter((node) => typeof node === 'string').join('') ?? ''
  const fits = nodes && !isBlank(between) && between === (ownText ?? between)
  return fits ? nodes.filter((node) => node !== '') : [ownText ?? text, ...lists.flat()]
}

const isSingle = (value: unknown): boolean => typeof value !== 'object' || value instanceof Date

const MAX_PLAIN_KEYS = 4096
/** For keys that have been met: the name of their element or attribute, or `''` if they are more than that. */
const plainNames = new Map<string, string>()

function plainNameOf(key: string): string {
  let name = plainNames.get(key)
  if (name !== undefined) return name
  if (plainNames.size >= MAX_PLAIN_KEYS) plainNames.clear()
  name = isAttribute(key) ? key.slice(1) : key
  plainNames.set(key, (name = isPortableName(name) && !name.startsWith('xmlns') ? name : ''))
  return name
}

class ElementMaker {
  readonly prefixes = new Set<string>()

  name(key: string): string {
    if (plainNameOf(key) !== key && (!isPortableName(key) || key.startsWith('xmlns:')))
      return encodeLocalName(key) || '_'
    this.prefixes.add(prefixPart(key))
    return key
  }

  element(name: string, given: Entry[]): XmlElement {
    const element = new XmlElement(this.name(name))
    const groups = new Map<string, Entry[]>()
    let text: Entry | undefined
    const place = (entry: Entry): void => {
      const { steps, value } = entry
      if (steps.length === 1 && isAttribute(steps[0])) this.setAttribute(element, steps[0].slice(1), toXmlText(value))
      else if (steps.length > 0) getOrMake(groups, steps[0], () => []).push({ ...entry, steps: steps.slice(1) })
      else if (isPlainObject(value)) toEntries(value).forEach(place)
      else if (Array.isArray(value) || text) place({ ...entry, steps: ['item'] })
      else text = entry
    }
    given.forEach(place)
    const lists = [...groups].map(([key, entries]) => this.elements(key, entries))
    const own = text && toXmlText(text.value)
    if (own === null && lists.length === 0) this.setAttribute(element, 'xsi:nil', 'true')
    element.children = text && own ? mixedContent(own, lists, text) : lists.flat()
    return element
  }

  /** What `element` gives for a value whose keys are mere names, without parsing them as paths. Undefined for any other. */
  plainElement(name: string, value: unknown): XmlElement | undefined {
    if (isSingle(value)) {
      const text = toXmlText(value)
      return text === null ? undefined : new XmlElement(name, {}, text === '' ? [] : [text])
    }
    if (!isPlainObject(value) || value.toJSON !== undefined) return undefined
    const element = new XmlElement(name)
    for (const key in value) {
      const member = value[key]
      const own = key === '#text' ? key : plainNameOf(key)
      if (own === '' || (member !== undefined && !this.addPlain(element, key, own, member))) return undefined
    }
    return element
  }

  private addPlain({ attributes, children }: XmlElement, key: string, name: string, value: unknown): boolean {
    if (name.includes(':') && value !== null) this.prefixes.add(prefixPart(name))
    if (value === null && name !== '#text') {
      if (key === name) children.push(this.element(name, [{ steps: [], value, isFlat: true }]))
      return true
    }
    if (name === '#text' || key !== name) {
      if (!isSingle(value) || (name === '#text' && children.length > 0)) return false
      const text = toXmlText(value) as string
      if (name !== '#text') setOwn(attributes, name, text)
      else if (text !== '') children.push(text)
      return true
    }
    if (Array.isArray(value) && value.length === 0) return false
    for (const entry of Array.isArray(value) ? (value as unknown[]) : [value]) {
      const child = this.plainElement(name, entry)
      if (child === undefined) return false
      children.push(child)
    }
    return true
  }

  private elements(name: string, entries: Entry[]): XmlElement[] {
    return occurrences(entries).map((own) => this.element(name, own))
  }

  private setAttribute(element: XmlElement, key: string, value: string | null): void {
    if (value !== null)
      setOwn(element.attributes, key === 'xmlns' || key.startsWith('xmlns:') ? key : this.name(key), value)
  }
}

/** The element for a record, flat or nested, or with a `writer` as its columns say. */
export function toElement(
  record: AnyRecord,
  { recordName = 'record', namespaces = {} }: RecordToElementOptions,
  writer?: ColumnWriter,
): XmlElement {
  let maker = new ElementMaker()
  let element = writer ? new XmlElement(maker.name(recordName)) : maker.plainElement(maker.name(recordName), record)
  element ??= (maker = new ElementMaker()).element(recordName, toEntries(record))
  writer?.fill(element, record)
  for (const prefix of writer ? [...maker.prefixes, ...writer.prefixes] : maker.prefixes) {
    if (prefix === '' || prefix === 'xml') continue
    element.attributes[`xmlns:${prefix}`] ??= getOwn(namespaces, prefix) ?? placeholderNamespace(prefix)
  }
  return element
}
