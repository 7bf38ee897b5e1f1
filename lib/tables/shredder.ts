// The first pass of `writeTables`: notes each record's values by path, while learning which elements repeat.
import { DEFAULT_MAX_COLUMNS } from '../core/limits.js'
import { Kind, nextToken, type Scope, type Tape } from '../parser/index.js'
import { tooManyColumns } from '../records/columns.js'
import type { RecordOptions } from '../records/record.js'
import { isFieldAttribute, isNil } from '../records/shaping/value-shaper.js'
import { trimSpace } from '../text/characters.js'

/** The elements or attributes at one path, from a kind of record down. */
export class Shape {
  readonly below = new Map<string, Shape>()
  /** Whether any parent has had two. */
  repeats = false
  hasValue = false
  hasEmptyString = false
  count = 0
  /** How many had a value that is not null. */
  valueCount = 0
  lastParent = 0

  constructor(
    readonly id: number,
    /** An attribute's starts with `@`. */
    readonly name: string,
    readonly parent: Shape | undefined,
  ) {}
}

/** Pairs of a shape's id and its value, in document order. An element without a value has null. */
export type ShreddedRecord = (number | string | null)[]

/** Takes records apart. */
export class Shredder {
  /** Every shape by its id; a parent comes before its children. */
  readonly shapes: Shape[] = []
  private readonly kinds = new Map<string, Shape>()

  constructor(private readonly options: Pick<RecordOptions, 'trim' | 'stripPrefixes' | 'maxColumns'>) {}

  shred(tape: Tape, open: number, outer: Scope): ShreddedRecord {
    const shreds: ShreddedRecord = []
    this.walk(undefined, tape, open, outer, shreds)
    return shreds
  }

  private occur(parent: Shape | undefined, tape: Tape, token: number): Shape {
    const { qualified, local } = tape.name(token)
    const name = (tape.kind(token) === Kind.Attribute ? '@' : '') + (this.options.stripPrefixes ? local : qualified)
    const known = parent?.below ?? this.kinds
    let shape = known.get(name)
    if (shape === undefined) {
      const limit = this.options.maxColumns ?? DEFAULT_MAX_COLUMNS
      if (this.shapes.length > limit) throw tooManyColumns(limit)
      known.set(name, (shape = new Shape(this.shapes.length, name, parent)))
      this.shapes.push(shape)
    }
    shape.count++
    if (parent && shape.lastParent === parent.count) shape.repeats = true
    shape.lastParent = parent?.count ?? 0
    return shape
  }

  private value(shape: Shape, text: string): string {
    const value = this.options.trim ? trimSpace(text) : text
    shape.hasValue = true
    shape.hasEmptyString ||= value === ''
    shape.valueCount++
    return value
  }

  private walk(parent: Shape | undefined, tape: Tape, open: number, outer: Scope, shreds: ShreddedRecord): void {
    const scope = outer.enter(tape, open)
    const shape = this.occur(parent, tape, open)
    const own = shreds.push(shape.id, null) - 1
    let token = nextToken(open)
    for (; tape.kind(token) === Kind.Attribute; token = nextToken(token)) {
      if (!isFieldAttribute(tape, token, scope)) continue
      const attribute = this.occur(shape, tape, token)
      shreds.push(attribute.id, this.value(attribute, tape.value(token)))
    }
    const form = tape.shape(open)
    if (form !== 'parent' && isNil(tape, open, scope)) shape.hasValue = true
    else if (form !== 'parent') {
      const text = tape.text(open, parent === undefined)
      if (text !== '' || shreds.length === own + 1) shreds[own] = this.value(shape, text)
    }
    if (form === 'leaf') return
    for (const close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) this.walk(shape, tape, token, scope, shreds)
    }
  }
}
