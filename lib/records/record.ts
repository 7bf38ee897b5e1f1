import type { Namespaces } from '../paths/syntax.js'
import type { DeclaredType, TypedValues, ValueLocale } from '../text/typed.js'
import type { StandardSchema } from './standard-schema.js'

/** The value of a field: one value, null if it is absent or nil, or an array where an element repeats. */
export type Field<Value = string> = Value | null | Field<Value>[]

/** A flat record, with paths or column names for keys. */
export type XmlRecord = Record<string, Field>

/** A record made with `nested`. */
export interface NestedRecord {
  [key: string]: Field<string | NestedRecord>
}

/** The columns of a record: paths, each perhaps written `name=path`, or an object of names and paths. */
export type Columns = readonly string[] | Readonly<Record<string, string>>

/** How a column's text is read: as a named type, or by a function, which may throw to refuse it. */
export type ColumnType = DeclaredType | ((text: string) => unknown)

/** Children that each hold a name and a value. `key` and `value` are paths within such a child. */
export interface Pivot {
  path: string
  key: string
  value: string
}

/** How an element becomes a record. */
export interface RecordOptions extends ValueLocale {
  /** The fields to take. Without it, a record has every attribute and text, which `'...'` stands for in a list. */
  columns?: Columns
  /** Prefixes for use in paths, and their namespaces. */
  namespaces?: Namespaces
  /** Trims XML's white space from values. */
  trim?: boolean
  /** What a repeated element gives. Default: `'array'`. */
  repeated?: 'array' | 'join' | 'first' | 'last' | 'error'
  /** What `repeated: 'join'` puts between values. Default: `|`. */
  separator?: string
  /** Paths or columns that give an array even when they occur once. */
  arrays?: readonly string[]
  /** The path of a repeated child. Each occurrence gives a record of its own; several paths give every combination. */
  explode?: string | readonly string[]
  /** The name of elements that each name the sibling after them, as `key` does in a property list. */
  pairs?: string
  /** The paths of fields whose text is XML, which is then read as elements. */
  embedded?: string | readonly string[]
  /** The paths to drop. Named columns can still take them. */
  exclude?: readonly string[]
  /** Adds the attributes and the earlier single children of each ancestor, under keys such as `../@id`. */
  ancestors?: boolean
  /** Makes columns of name-and-value children: `'field:@name=#text'`. There may be several. */
  pivot?: string | Pivot | readonly (string | Pivot)[]
  /** Gives nested objects with `@attribute` and `#text` keys, in place of paths. */
  nested?: boolean
  /** The types of columns. Any other column is text. */
  types?: Readonly<Record<string, ColumnType>>
  /** Leaves prefixes out of keys. */
  stripPrefixes?: boolean
  /** `'snake'` gives keys that suit SQL: `customer/@id` becomes `customer_id`. */
  headers?: 'path' | 'snake'
  /** How many distinct keys there may be. Default: 10,000. */
  maxColumns?: number
}

type Typed<Type> = Type extends keyof TypedValues
  ? TypedValues[Type]
  : Type extends `${infer Name extends 'day' | 'date'}:${string}`
    ? TypedValues[Name]
    : Type extends (text: string) => infer Value
      ? Value
      : string
type TypeOf<Options, Key> = Options extends { types: infer Types }
  ? Key extends keyof Types
    ? Typed<Types[Key]>
    : string
  : string
type Single<Options, Value, Key = never> = Options extends { arrays: readonly (infer Listed)[] }
  ? [Key] extends [never]
    ? Field<Value>
    : string extends Listed
      ? Field<Value>
      : Key extends Listed
        ? Field<Value>[] | null
        : Field<Value>
  : Options extends { repeated: 'first' | 'last' | 'error' | 'join' }
    ? Value | null
    : Field<Value>
type ColumnName<Path> = Path extends `${infer Name}=${string}`
  ? Name extends `${string}${'[' | '{'}${string}`
    ? Path
    : Name
  : Path
type KeysOf<Named> = Named extends readonly (infer Path)[] ? ColumnName<Path> & string : keyof Named & string
type Keyed<Options, Key extends string> = { [Name in Key]: Single<Options, TypeOf<Options, Name>, Name> }
type AnyTyped<Options> = Options extends { types: infer Types } ? Typed<Types[keyof Types]> : never
type Open<Options> = Record<string, Single<Options, string | AnyTyped<Options>>>

type SourceKey<Options> = Options extends { sourceColumn: infer Name }
  ? Name extends true
    ? 'source'
    : Name extends string
      ? Name
      : never
  : never
type WithSource<Options, Fields> = [SourceKey<Options>] extends [never]
  ? Fields
  : Fields & { [Name in SourceKey<Options>]: string | null }
type HasOtherKeys<Options, Named> = Options extends { pivot: unknown } | { ancestors: true }
  ? true
  : '...' extends KeysOf<Named>
    ? true
    : false

type XmlFields<Options> = Options extends { nested: true }
  ? Options extends { types: unknown }
    ? Record<string, unknown>
    : NestedRecord
  : Options extends { headers: 'snake' }
    ? Open<Options>
    : Options extends { columns: infer Named }
      ? Keyed<Options, Exclude<KeysOf<Named>, '...'>> &
          (HasOtherKeys<Options, Named> extends true ? Open<Options> : unknown)
      : Options extends { types: infer Types }
        ? Partial<Keyed<Options, keyof Types & string>> & Open<Options>
        : Open<Options>

type JsonField<Options, Key> = Options extends { types: infer Types }
  ? Key extends keyof Types
    ? Field<Typed<Types[Key]>>
    : JsonValue
  : JsonValue
type JsonFields<Options> = Options extends { columns: infer Named; headers?: 'path' }
  ? { [Name in KeysOf<Named>]: JsonField<Options, Name> }
  : Record<string, JsonValue | AnyTyped<Options>>

/** A value of a record that was read from JSON. */
export type JsonValue = string | number | boolean | null | JsonValue[] | { [key: string]: JsonValue }

/** A record that was read from JSON. */
export type JsonRecord = Record<string, JsonValue>

/** The type of the records that some options give. */
export type RecordOf<Options> = WithSource<
  Options,
  Options extends { validate: StandardSchema<infer Output> }
    ? Output
    : Options extends { from: 'json' | 'jsonl' }
      ? JsonFields<Options>
      : XmlFields<Options>
>

/** The same for a source, whose path may show that it is JSON. */
export type RecordFrom<From, Options> = Options extends { from: string }
  ? RecordOf<Options>
  : [From] extends [`${string}.${'json' | 'jsonl' | 'ndjson'}${'' | `.${'gz' | 'bz2' | 'xz' | 'zst'}`}`]
    ? RecordOf<Options & { from: 'json' }>
    : RecordOf<Options>

/** A record while it is being made, or one from elsewhere. */
export type AnyRecord = Record<string, unknown>
