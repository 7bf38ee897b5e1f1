import type { Transform } from 'node:stream'
import { getOrMake, getOwn, isPlainObject, setOwn } from '../core/objects.js'
import { checkOptions } from '../core/options.js'
import { objectStage } from '../core/stage.js'
import { XmlElement, type XmlNode } from '../elements/element.js'
import { standInNamespace } from '../scan/namespaces.js'
import type { Namespaces } from '../select/path.js'
import { encodeLocalName, isQualifiedName, prefixPart } from '../text/names.js'
import type { AnyRecord } from './record.js'
import { asRecord, toText } from './values.js'

/** The options of `recordToElement`. */
export interface RecordToElementOptions {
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
}

const isAttribute = (step: string | undefined): boolean => step !== undefined && step.length > 1 && step[0] === '@'

function entriesOf(record: AnyRecord): Entry[] {
  return Object.entries(record)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const steps = key.split('/')
      const isPath = steps.every((step, index) => step !== '' && (index === steps.length - 1 || !/^[@#]/.test(step)))
      const ownText = isPath && steps.at(-1) === '#text'
      return { steps: !isPath ? [key] : ownText ? steps.slice(0, -1) : steps, value, isFlat: !ownText }
    })
}

/** Splits the entries under one name into those of each element with that name. */
function occurrences(entries: Entry[]): Entry[][] {
  const lists = entries.map(({ value }) => value)
  if (!lists.every((list) => Array.isArray(list) && list.length === (lists[0] as unknown[]).length)) return [entries]
  const arrays = lists as unknown[][]
  // `l/s: [a, b]` could be one l or two. Repeating the innermost element makes the least markup.
  const [next] = entries[0].steps
  const goesOn = next !== undefined && !isAttribute(next) && entries.every(({ steps }) => steps[0] === next)
  if (goesOn && !arrays.some((list) => list.some(Array.isArray))) return [entries]
  return arrays[0].map((_, index) => {
    const own = entries.map((entry, position) => ({ ...entry, value: arrays[position][index] }))
    // Null means that this occurrence lacks the field, but a key that is null throughout, or an element with nothing
    // else in it, needs a nil to stand for it.
    const kept = own.filter(
      ({ value }, position) => value !== null || (index === 0 && arrays[position].every((one) => one === null)),
    )
    return kept.some(({ steps, value }) => value !== null || !isAttribute(steps.at(-1)))
      ? kept
      : own.filter(({ steps }) => !isAttribute(steps.at(-1))).slice(0, 1)
  })
}

/** Puts children into the text that holds theirs, where it does. */
function interleave(text: string, children: XmlElement[]): XmlNode[] {
  const nodes: XmlNode[] = []
  let at = 0
  for (const child of children) {
    const inner = child.text
    const found = text.indexOf(inner, at)
    if (found < 0) return [text, ...children]
    nodes.push(text.slice(at, found), child)
    at = found + inner.length
  }
  nodes.push(text.slice(at))
  return nodes.some((node) => typeof node === 'string' && node.trim() !== '')
    ? nodes.filter((node) => node !== '')
    : [text, ...children]
}

class ElementMaker {
  readonly prefixes = new Set<string>()

  name(key: string): string {
    if (!isQualifiedName(key) || key.startsWith('xmlns:')) return encodeLocalName(key) || '_'
    this.prefixes.add(prefixPart(key))
    return key
  }

  element(name: string, given: Entry[]): XmlElement {
    const element = new XmlElement(this.name(name))
    const groups = new Map<string, Entry[]>()
    let text: Entry | undefined
    const place = (entry: Entry): void => {
      const { steps, value } = entry
      if (steps.length === 1 && isAttribute(steps[0])) this.setAttribute(element, steps[0].slice(1), toText(value))
      else if (steps.length > 0) getOrMake(groups, steps[0], () => []).push({ ...entry, steps: steps.slice(1) })
      else if (isPlainObject(value)) entriesOf(value).forEach(place)
      else if (Array.isArray(value) || text) place({ ...entry, steps: ['item'] })
      else text = entry
    }
    given.forEach(place)
    const children = [...groups].flatMap(([key, entries]) => this.elements(key, entries))
    const own = text && toText(text.value)
    if (own === null && children.length === 0) this.setAttribute(element, 'xsi:nil', 'true')
    element.children = !own
      ? children
      : text?.isFlat && children.length > 0
        ? interleave(own, children)
        : [own, ...children]
    return element
  }

  private elements(name: string, entries: Entry[]): XmlElement[] {
    return occurrences(entries).map((own) => this.element(name, own))
  }

  private setAttribute(element: XmlElement, key: string, value: string | null): void {
    if (value !== null)
      setOwn(element.attributes, key === 'xmlns' || key.startsWith('xmlns:') ? key : this.name(key), value)
  }
}

/** The element for a record, flat or nested. */
export function toElement(
  record: AnyRecord,
  { recordName = 'record', namespaces = {} }: RecordToElementOptions,
): XmlElement {
  const maker = new ElementMaker()
  const element = maker.element(recordName, entriesOf(record))
  for (const prefix of maker.prefixes) {
    if (prefix === '' || prefix === 'xml') continue
    element.attributes[`xmlns:${prefix}`] ??= getOwn(namespaces, prefix) ?? standInNamespace(prefix)
  }
  return element
}

/** Plain objects → elements: the inverse of `elementToRecord`, flat or nested. A key that is no XML name is encoded. */
export function recordToElement(options: RecordToElementOptions = {}): Transform {
  checkOptions('recordToElement', options, ['recordName', 'namespaces'])
  return objectStage({ write: (record, emit) => emit(toElement(asRecord(record, 'recordToElement'), options)) })
}
