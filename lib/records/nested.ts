import { setOwn } from '../core/objects.js'
import { Kind, Word } from '../scan/abi.js'
import type { Scope } from '../scan/namespaces.js'
import type { Tape } from '../scan/tape.js'
import { keyBelow } from './discovery.js'
import type { AnyRecord, Field, RecordOptions } from './record.js'
import { isFieldAttribute, isNil, type Shaper } from './shaping.js'
import type { Typing } from './typing.js'

/** Makes records that mirror the nesting of their elements. */
export class Nesting {
  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: Shaper,
    private readonly typing: Typing | undefined,
  ) {}

  record(tape: Tape, open: number, outer: Scope): AnyRecord {
    return this.value(tape, open, outer, '', '') as AnyRecord
  }

  private text(text: string | null, key: string): unknown {
    const value = text === null ? null : this.shaper.value(text)
    return this.typing ? this.typing.convert(key, value) : value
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
    const addNamed = (token: number, mark: string): void => {
      const { qualified, local } = tape.name(token)
      const key = mark + (this.options.stripPrefixes ? local : qualified)
      const [below, bare] = [keyBelow(path, key), keyBelow(barePath, mark + local)]
      add(key, bare, mark ? this.text(tape.value(token), below) : this.value(tape, token, scope, below, bare))
    }
    let token = open + Word.Count
    for (; tape.kind(token) === Kind.Attribute; token += Word.Count)
      if (isFieldAttribute(tape, token, scope)) addNamed(token, '@')
    const shape = tape.shape(open)
    if (shape !== 'parent') {
      const text = isNil(tape, open, scope) ? null : tape.text(open, true)
      if (shape === 'leaf' && members.size === 0 && path !== '') return this.text(text, path)
      if (text !== '' || members.size === 0) add('#text', '#text', this.text(text, path || '#text'))
    }
    for (const close = tape.close(open); token < close; token = tape.next(token))
      if (tape.kind(token) === Kind.Open) addNamed(token, '')
    const object: AnyRecord = {}
    for (const [key, { barePath: bare, values }] of members) {
      const isList = this.shaper.isArray(bare)
      setOwn(
        object,
        key,
        isList
          ? values
          : values.length === 1
            ? values[0]
            : this.shaper.combine(values as Field<unknown>[], keyBelow(path, key)),
      )
    }
    return object
  }
}
