import { getOrMake, numbered, setOwn } from '../../core/objects.js'
import type { Scope, Tape } from '../../parser/index.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import type { TypeConverter } from '../type-converter.js'
import { ElementEvents, type RecordPath } from './element-events.js'
import { EVENT_WORDS, EventKind } from './event-buffer.js'
import type { ValueShaper } from './value-shaper.js'

/** Makes records that mirror the nesting of their elements. */
export class NestedRecordBuilder {
  private readonly events: ElementEvents<RecordPath>

  constructor(
    options: RecordOptions,
    private readonly shaper: ValueShaper,
    private readonly typeConverter: TypeConverter | undefined,
  ) {
    this.events = new ElementEvents(options, shaper, (path) => path)
  }

  record(tape: Tape, open: number, outer: Scope): AnyRecord {
    this.events.read(tape, open, outer)
    return this.value(0) as AnyRecord
  }

  private convert(text: string | null, { key }: RecordPath): unknown {
    const value = text === null ? null : this.shaper.value(text)
    return this.typeConverter ? this.typeConverter.convert(key || '#text', value) : value
  }

  /** An element as its text alone, or as an object if it has more or is the record. */
  private value(open: number): unknown {
    const { events, shaper } = this
    const own = events.path(open)
    let at = open + EVENT_WORDS
    while (events.kind(at) === EventKind.Ignored) at += EVENT_WORDS
    const text = events.text(open, true)
    if (open > 0 && at === events.close(open)) return this.convert(text as string | null, own)

    const members = new Map<RecordPath, unknown[]>()
    const add = (path: RecordPath, value: unknown): void => {
      getOrMake(members, path, () => []).push(value)
    }
    for (let kind; (kind = events.kind(at)) === EventKind.Attribute || kind === EventKind.Ignored; at += EVENT_WORDS) {
      if (kind === EventKind.Attribute) add(events.path(at), this.convert(events.value(at), events.path(at)))
    }
    if (text !== undefined) add(own, this.convert(text, own))
    for (; events.kind(at) === EventKind.Open; at = events.next(at)) add(events.path(at), this.value(at))
    const object: AnyRecord = {}
    for (const [path, values] of members) {
      const key = numbered(path === own ? '#text' : path.label, (name) => Object.hasOwn(object, name))
      setOwn(
        object,
        key,
        path !== own && path.isArray ? values : values.length === 1 ? values[0] : shaper.combine(values, path.key),
      )
      if (path === own && open === 0 && events.isMixed(0)) object['.'] = shaper.value(events.text(0, false) as string)
    }
    return object
  }
}
