import { setOwn } from '../../core/objects.js'
import { Kind, nextToken, type Scope, type Tape } from '../../parser/index.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import type { TypeConverter } from '../type-converter.js'
import { keyBelow } from './flat-record.js'
import { isFieldAttribute, isNil, type ValueShaper } from './value-shaper.js'

/** Makes records that mirror the nesting of their elements. */
export class NestedRecordBuilder {
  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
    private readonly typeConverter: TypeConverter | undefined,
  ) {}

  record(tape: Tape, open: number, outer: Scope): AnyRecord {
    return this.value(tape, open, outer, '', '') as AnyRecord
  }

  private text(text: string | null, key: string): unknown {
    const value = text === null ? null : this.shaper.value(text)
    return this.typeConverter ? this.typeConverter.convert(key, value) : value
  }

  /** An element as its text alone, or as an object if it has more or is the record. */
  private value(tape: Tape, open: number, outer: Scope, path: string, barePath: string): unknown {
    const scope = outer.enter(tape, open)
    const members = new Map<string, { barePath: string; values: unknown[] }>()
    const add = (key: string, bare: string, value: unknown): void => {
      const member = members.get(key)
      if (member) member.values.push(value)
      else members.set(key, { barePath: bare, values: [value] })
    }
    const addNamed = (token: number, sigil: string): void => {
      const { qualified, local } = tape.name(token)
      const key = sigil + (this.options.stripPrefixes ? local : qualified)
      const [below, bare] = [keyBelow(path, key), keyBelow(barePath, sigil + local)]
      add(key, bare, sigil ? this.text(tape.value(token), below) : this.value(tape, token, scope, below, bare))
    }
    let token = nextToken(open)
    for (; tape.kind(token) === Kind.Attribute; token = nextToken(token))
      if (isFieldAttribute(tape, token, scope)) addNamed(token, '@')
    const shape = tape.shape(open)
    if (shape !== 'parent') {
      const text = isNil(tape, open, scope) ? null : tape.text(open, true)
      if (shape === 'leaf' && members.size === 0 && path !== '') return this.text(text, path)
      if (text !== '' || members.size === 0) add('#text', '#text', this.text(text, path || '#text'))
    }
    for (const close = tape.close(open); token < close; token = tape.nextSibling(token))
      if (tape.kind(token) === Kind.Open) addNamed(token, '')
    const object: AnyRecord = {}
    for (const [key, { barePath: bare, values }] of members) {
      if (this.shaper.isArray(bare)) setOwn<unknown>(object, key, values)
      else setOwn(object, key, values.length === 1 ? values[0] : this.shaper.combine(values, keyBelow(path, key)))
    }
    return object
  }
}
