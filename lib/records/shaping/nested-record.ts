import type { Limits } from '../../core/limits.js'
import { getOrMake, numbered, setOwn } from '../../core/objects.js'
import { Kind, nextToken, type Scope, type Tape } from '../../parser/index.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import type { TypeConverter } from '../type-converter.js'
import { Content, contentOf, ElementTexts, isField } from './element-values.js'
import { RecordPaths, type RecordPath } from './record-paths.js'
import type { ValueShaper } from './value-shaper.js'

/** Makes records that mirror the nesting of their elements. */
export class NestedRecordBuilder {
  private readonly paths: RecordPaths
  private tape!: Tape
  private texts!: ElementTexts

  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
    private readonly typeConverter: TypeConverter | undefined,
  ) {
    this.paths = new RecordPaths(options, shaper)
  }

  record(tape: Tape, open: number, outer: Scope): AnyRecord {
    this.tape = tape
    this.texts = new ElementTexts(tape, open, this.options as Limits)
    return this.value(open, this.paths.begin(), outer) as AnyRecord
  }

  private convert(text: string | null, { key }: RecordPath): unknown {
    const value = text === null ? null : this.shaper.value(text)
    return this.typeConverter ? this.typeConverter.convert(key || '#text', value) : value
  }

  /** An element as its text alone, or as an object if it has more or is the record. */
  private value(open: number, own: RecordPath, outer: Scope): unknown {
    const { tape, paths, shaper } = this
    const scope = outer.enter(tape, open)
    const content = contentOf(tape, open, scope)
    const text = this.texts.of(open, content, true)
    let token = nextToken(open)
    while (tape.kind(token) === Kind.Attribute && !isField(tape, token, scope)) token = nextToken(token)
    const isOnlyText = tape.kind(token) !== Kind.Attribute && (content === Content.Text || content === Content.Nil)
    if (isOnlyText && own.parent) return this.convert(text ?? null, own)

    const members = new Map<RecordPath, unknown[]>()
    const add = (path: RecordPath, value: unknown): number => getOrMake(members, path, () => []).push(value)
    for (; tape.kind(token) === Kind.Attribute; token = nextToken(token)) {
      const path = isField(tape, token, scope) && paths.below(own, tape, token)
      if (path) add(path, this.convert(tape.value(token), path))
    }
    if (text !== undefined) add(own, this.convert(text, own))
    for (const close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      const path = tape.kind(token) === Kind.Open && paths.below(own, tape, token)
      if (path) add(path, this.value(token, path, scope))
    }
    const object: AnyRecord = {}
    for (const [path, values] of members) {
      const key = numbered(path === own ? '#text' : path.label, (name) => Object.hasOwn(object, name))
      const isList = path !== own && path.isArray
      setOwn(object, key, isList ? values : values.length === 1 ? values[0] : shaper.combine(values, path.key))
      if (path === own && !own.parent && content === Content.Mixed) object['.'] = shaper.value(this.texts.whole(open))
    }
    return object
  }
}
