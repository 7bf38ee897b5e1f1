// A record remembers which of its fields have been given a type, so that a later stage does not convert them again.
import { ObjectExtension } from '../core/objects.js'
import type { NamedColumn } from './columns.js'
import type { AnyRecord, ColumnType } from './record.js'

/** The type that each key has been given, or its declaration. */
export type KnownTypes = Readonly<Record<string, ColumnType | NamedColumn>>

/** The type of a field's values, if it has any. */
export function valueTypeOf(known: KnownTypes[string] | undefined): ColumnType | undefined {
  return typeof known !== 'object' ? known : known.columns ? undefined : (known.type ?? 'string')
}

/** Whether a field has the type `decimal`, or holds one that has. */
export function hasDecimals(known: KnownTypes[string] | undefined): boolean {
  return valueTypeOf(known) === 'decimal' || (typeof known === 'object' && known.columns?.some(hasDecimals) === true)
}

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
export function markTypes(record: AnyRecord, types: KnownTypes | undefined): AnyRecord {
  return types ? (new TypedRecord(record, types) as unknown as AnyRecord) : record
}

/** The types that `markTypes` noted, if any. */
export function typesOf(record: object): KnownTypes | undefined {
  return TypedRecord.of(record)
}
