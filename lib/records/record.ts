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

/** The columns of a record: paths, each perhaps written `name=path`, or an object of names with a path or a declaration for each. */
export type Columns = readonly string[] | { readonly [name: string]: string | ColumnDeclaration }

/** A column with one shape, whatever the data: a value or null, an object or null, or a list. */
export interface ColumnDeclaration {
  /** Relative to the element of the column around it, or to the record. Default: the column's name. */
  readonly path?: string | undefined
  /** Default: text. */
  readonly type?: ColumnType | undefined
  /** Whether a record without a value for it is refused. */
  readonly required?: boolean | undefined
  /** Whether it is an array of all that its path leads to. */
  readonly list?: boolean | undefined
  /** Makes it an object with these columns. */
  readonly columns?: Columns | undefined
}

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
type Repeated<Options, Value> = Options extends { repeated: 'first' | 'last' | 'error' | 'join' }
  ? Value | null
  : Field<Value>

/** The steps of a path that lead to elements, as they are written in `arrays`. */
type Beginnings<Path> = Path extends `${infer First}/${infer Rest}`
  ? First | `${First}/${Beginnings<Rest>}`
  : Path & string

/** A path that can have one value only, and one that `arrays` could name in another spelling. */
type OwnValue = `@${string}` | '#text' | '.'
type Elaborate = `${string}${'[' | '|' | ':' | '*' | '{' | '//' | '('}${string}`

type Unlisted<Options, Value, Path> = Path extends `${string}|${string}`
  ? Repeated<Options, Value>
  : Path extends OwnValue
    ? Options extends { pivot: unknown }
      ? Repeated<Options, Value>
      : Value | null
    : Repeated<Options, Value>

/** The type of the column `Key` with a path. `Named` has all the columns, since `arrays` may list their names. */
type Single<Options, Value, Key = string, Path = Key, Named = never> = Options extends {
  arrays: readonly (infer Listed)[]
}
  ? string extends Listed | Path
    ? Field<Value>
    : [Extract<Key | Path, Listed>] extends [never]
      ? [Extract<Beginnings<Path>, Listed | PathOf<Named, Listed>> | Extract<Path | Listed, Elaborate>] extends [never]
        ? Unlisted<Options, Value, Path>
        : Path extends OwnValue
          ? Unlisted<Options, Value, Path>
          : Field<Value>
      : Field<Value>[] | null
  : Unlisted<Options, Value, Path>

type ColumnName<Path> = Path extends `${infer Name}=${string}`
  ? Name extends `${string}${'[' | '{'}${string}`
    ? Path
    : Name
  : Path
type KeysOf<Named> = Named extends readonly (infer Path)[] ? ColumnName<Path> & string : keyof Named & string
type PathInList<Text, Name> = Text extends `${Name & string}=${infer Path}` ? Path : Text extends Name ? Text : never

/** The path or the declaration of a column. */
type PathOf<Named, Name> = Named extends readonly (infer Text)[] ? PathInList<Text, Name> : Named[Name & keyof Named]

type DeclaredValue<Options, Column> = Column extends { columns: infer Members }
  ? { [Name in KeysOf<Members>]: Declared<Options, PathOf<Members, Name>> }
  : Column extends { type: infer Type }
    ? NonNullable<Typed<Type>>
    : string

type Absent<Column> = Column extends { required: true } ? never : null

/** Without `as const`, `list: true` is a mere boolean. */
type Declared<Options, Column> =
  | (Column extends { list: infer IsList } ? (true extends IsList ? DeclaredValue<Options, Column>[] : never) : never)
  | (Column extends { list: true }
      ? never
      : | DeclaredValue<Options, Column>
        | Absent<Column>
        | (Options extends { repeated: 'array' } ? (DeclaredValue<Options, Column> | null)[] : never))

type Keyed<Options, Key extends string, Named = Key[]> = {
  [Name in Key]: PathOf<Named, Name> extends string
    ? Single<Options, TypeOf<Options, Name>, Name, PathOf<Named, Name>, Named>
    : Declared<Options, PathOf<Named, Name>>
}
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
    ? Options extends { columns: infer Named }
      ? [Exclude<PathOf<Named, KeysOf<Named>>, string>] extends [never]
        ? Open<Options>
        : Record<string, unknown>
      : Open<Options>
    : Options extends { columns: infer Named }
      ? Keyed<Options, Exclude<KeysOf<Named>, '...'>, Named> &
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
  ? {
      [Name in KeysOf<Named>]: PathOf<Named, Name> extends string
        ? JsonField<Options, Name>
        : Declared<Options, PathOf<Named, Name>>
    }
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
