// Makes elements of records by the declaration that reads them.
import { UsageError, XmlError } from '../core/errors.js'
import { getOwn, setOwn } from '../core/objects.js'
import { isStructured, resolveValue, toText } from '../core/values.js'
import { XmlElement } from '../elements/element.js'
import { parseField } from '../paths/parse.js'
import type { NameTest } from '../paths/syntax.js'
import { badValue } from '../types/conversion.js'
import { prefixPart } from '../text/names.js'
import { printable, truncate } from '../text/printable.js'
import { OTHER_COLUMNS, type NamedColumn } from './columns.js'
import type { AnyRecord } from './record.js'
import { spell } from './spelling.js'

/** A column, and where in the element around it its values go. */
interface Target {
  column: NamedColumn
  /** The names of the elements on its path. */
  steps: string[]
  attribute: string | undefined
  members: Target[] | undefined
  /** Whether any object has had its key, and whether there has been an object to have it. */
  isFound: boolean
  isSought: boolean
}

function targetOf(column: NamedColumn): Target {
  const refuse = (reason: string): UsageError =>
    new UsageError(printable(`The column ${truncate(column.name)} cannot be written: ${reason}`))
  const nameOf = ({ prefix, local, uri }: NameTest): string => {
    if (local === undefined) throw refuse('its path has a *')
    if (uri !== undefined) throw refuse('give its namespace a prefix with namespaces')
    return prefix === undefined ? local : `${prefix}:${local}`
  }
  if (column.path === OTHER_COLUMNS) throw refuse('it names no place')
  const [{ up, steps, take }, other] = parseField(column.path, 'columns')
  if (
    other ||
    up > 0 ||
    take === 'markup' ||
    take === 'name' ||
    steps.some(({ predicates, depth }) => predicates.length > 0 || depth)
  )
    throw refuse(`${column.path} is more than a path of names`)
  if (column.columns && take !== 'text') throw refuse('it has columns, so its path must lead to elements')
  if (column.list && steps.length === 0) throw refuse('a list needs an element to repeat')
  return {
    column,
    steps: steps.map(({ name }) => nameOf(name)),
    attribute: typeof take === 'object' ? nameOf(take) : undefined,
    members: column.columns?.map(targetOf),
    isFound: false,
    isSought: false,
  }
}

/** Refuses columns whose values could not be told apart again. */
function checkPlaces(targets: readonly Target[]): void {
  const placed: { name: string; element: string; value: string | undefined; isList: boolean; around: object[] }[] = []
  const visit = (target: Target, outer: string, around: object[]): void => {
    const { column, steps, attribute, members } = target
    const element = outer + steps.map((step) => `${step}/`).join('')
    const own = {
      name: column.name,
      element,
      value: members ? undefined : `${element}@${attribute ?? ''}`,
      isList: column.list === true,
      around,
    }
    for (const other of placed.filter((one) => !around.includes(one))) {
      const isInList =
        (other.isList && element.startsWith(other.element)) || (own.isList && other.element.startsWith(element))
      if (isInList || (own.value !== undefined && own.value === other.value))
        throw new UsageError(
          printable(
            `The columns ${truncate(other.name)} and ${truncate(own.name)} cannot be written to the same place`,
          ),
        )
    }
    placed.push(own)
    for (const member of members ?? []) visit(member, element, [...around, own])
  }
  for (const target of targets) visit(target, '', [])
}

function addChild(parent: XmlElement, name: string): XmlElement {
  const child = new XmlElement(name)
  parent.children.push(child)
  return child
}

/** The element at the first `count` steps, which columns share, made if need be. */
function descend(from: XmlElement, steps: readonly string[], count: number): XmlElement {
  let element = from
  for (let index = 0; index < count; index++) {
    const known = element.children.findLast((child) => typeof child !== 'string' && child.name === steps[index])
    element = (known as XmlElement | undefined) ?? addChild(element, steps[index])
  }
  return element
}

/** Fills elements with the fields of records, in the order of some columns. */
export class ColumnWriter {
  /** The prefixes of all the elements and attributes that it may write. */
  readonly prefixes: string[]
  private readonly targets: Target[]
  /** The keys and indexes on the way to the value that is being written. */
  private trail: (string | number)[] = []

  constructor(columns: readonly NamedColumn[]) {
    this.targets = columns.map(targetOf)
    checkPlaces(this.targets)
    const namesIn = ({ steps, attribute, members = [] }: Target): string[] => [
      ...steps,
      attribute ?? '',
      ...members.flatMap(namesIn),
    ]
    this.prefixes = [...new Set(this.targets.flatMap(namesIn).map(prefixPart))].filter(
      (prefix) => prefix !== '' && prefix !== 'xmlns',
    )
  }

  /** The columns that no object has had a key for. */
  get unmatched(): string[] {
    const within = ({ column, isFound, isSought, members = [] }: Target): string[] =>
      isSought && !isFound ? [column.name] : members.flatMap(within).map((name) => `${column.name}.${name}`)
    return this.targets.flatMap(within)
  }

  fill(element: XmlElement, record: AnyRecord): void {
    if (this.trail.length > 0) this.trail = []
    this.addFields(element, record, this.targets)
  }

  private addFields(element: XmlElement, object: AnyRecord, targets: readonly Target[]): void {
    for (const target of targets) {
      const { name, required } = target.column
      // A class may have a getter for it, but `constructor` and the like are no fields.
      const given = name in Object.prototype ? getOwn(object, name) : object[name]
      target.isSought = true
      target.isFound ||= given !== undefined || name in object
      this.trail.push(name)
      const count = given === undefined || given === null ? 0 : this.addField(element, resolveValue(given), target)
      if (count === 0 && required) throw this.refuse('is required, and has no value')
      this.trail.pop()
    }
  }

  /** Gives how many values it has written. */
  private addField(outer: XmlElement, value: unknown, target: Target): number {
    const { steps, column } = target
    if (value === null || value === undefined) return 0
    if (!Array.isArray(value)) {
      if (column.list) throw this.refuse('is not an array')
      this.addValue(descend(outer, steps, steps.length), value, target)
      return 1
    }
    if (steps.length === 0 || (column.isDeclared && !column.list))
      throw this.refuse('is an array, and its column is no list')
    let parent: XmlElement | undefined
    let count = 0
    for (let index = 0; index < value.length; index++) {
      const entry = resolveValue(value[index])
      if (entry === null || entry === undefined) continue
      parent ??= descend(outer, steps, steps.length - 1)
      this.trail.push(index)
      this.addValue(addChild(parent, steps[steps.length - 1]), entry, target)
      this.trail.pop()
      count++
    }
    return count
  }

  private addValue(element: XmlElement, value: unknown, { column, attribute, members }: Target): void {
    if (members) {
      if (!isStructured(value) || Symbol.iterator in value) throw this.refuse('is not an object')
      return this.addFields(element, value as AnyRecord, members)
    }
    if (isStructured(value)) throw this.refuse('is not a single value')
    let text: string
    try {
      text = spell(value, column.type)
    } catch (error) {
      throw badValue(this.label, toText(value) ?? '', error)
    }
    if (attribute !== undefined) setOwn(element.attributes, attribute, text)
    else if (text !== '') element.children.push(text)
  }

  /** Such as `lines[2].quantity`. */
  private get label(): string {
    return this.trail
      .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
      .join('')
      .slice(1)
  }

  private refuse(reason: string): XmlError {
    return new XmlError('BAD_VALUE', `The field ${truncate(this.label)} ${reason}`)
  }
}
