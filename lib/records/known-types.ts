// A record remembers which of its fields have been given a type, so that a later stage does not convert them again.
import { ObjectExtension } from '../core/objects.js'
import type { AnyRecord, ColumnType } from './record.js'

/** The type that each key has been given. */
export type KnownTypes = Readonly<Record<string, ColumnType>>

class TypedRecord extends ObjectExtension {
  readonly #types: KnownTypes

  constructor(record: AnyRecord, types: KnownTypes) {
    super(record)
    this.#types = types
  }

  static of(record: object): KnownTypes | undefined {
    return #types in record ? record.#types : undefined
  }
}

/** Notes the types of a new record. */
export function markTypes(record: AnyRecord, types: KnownTypes): AnyRecord {
  return new TypedRecord(record, types) as unknown as AnyRecord
}

/** The types that `markTypes` noted, if any. */
export function typesOf(record: object): KnownTypes | undefined {
  return TypedRecord.of(record)
}
