// What the kernel and the TypeScript around it agree on. Both compile this file.

/**
 * A token is four 32-bit words: a head (kind, flags, name length), the start and end of its bytes, and an extra.
 *
 * - Open: the start tag. Extra is the distance in words to its Close, or 0 while that is missing.
 * - Attribute: from the name to the end of the value. Extra is the distance in bytes to the start of the value.
 * - Close: the end tag; empty for `<a/>`.
 * - Prolog: an XML declaration or a DOCTYPE, which the host scans.
 * - Text, Cdata, Comment, Instruction: the content, without its delimiters.
 */
export const enum Word {
  Head = 0,
  Start = 1,
  End = 2,
  Extra = 3,
  Count = 4,
}

/** The parts of a token's head. */
export const enum Head {
  KindMask = 7,
  /** The bytes are not yet the value: they hold a reference or white space to normalise. */
  Encoded = 8,
  Prefixed = 16,
  /** An `xmlns` attribute, or a start tag that has one. */
  Declares = 32,
  /** An attribute whose declared type makes its spaces collapse. */
  Collapse = 64,
  /** A section that goes on in the next token. */
  Unfinished = 128,
  /** A section that began in the token before. */
  Continued = 256,
  NameShift = 12,
}

/** Why the kernel returned. Those from `Character` on are faults in the input. */
export const enum Stop {
  None,
  NeedsInput,
  TokensFull,
  NamesFull,
  /** A start tag is about to end, and it needs namespaces, DTD defaults or `textOnly` applied. */
  ResolveTag,
  ScopeEnd,
  Declaration,
  Doctype,
  Entity,
  /** A CDATA section or an instruction holds its own opening delimiter. */
  NestedOpener,
  TextOnlyLessThan,
  Character,
  CharacterReference,
  Ampersand,
  LessThan,
  CdataEnd,
  ValueLessThan,
  ValueQuote,
  Attribute,
  DuplicateAttribute,
  EndTag,
  DoubleHyphen,
  OutsideRoot,
  SecondRoot,
  TooDeep,
  TooManyAttributes,
  NameTooLong,
}

/** The bits of the answer to `Stop.ResolveTag`. */
export const enum TagResolution {
  Done = 1,
  OpensScope = 2,
  TextOnly = 4,
}

/** Whether `<` is being read as text. */
export const enum TextOnly {
  Off,
  On,
  PassOne,
}

/** The kernel's state, as indexes of 32-bit words from address 0. Tokens are counted in bytes from `Tokens`. */
export const enum Slot {
  Position = 16,
  End,
  Final,
  Fault,
  Mode,
  CheckLevel,
  CheckUtf8,
  Depth,
  MaxDepth,
  MaxAttributes,
  Roots,
  Tokens,
  TokensUsed,
  TokensSize,
  /** Tokens before this one have been read, and may no longer grow. */
  TokensRead,
  /** The Open token of the tag that is being scanned. */
  Tag,
  /** The address of the `<` of the last section that was begun. */
  Section,
  Resolution,
  TextOnly,
  /** How many quotes of the current value are known to be part of it. */
  InnerQuotes,
  /** Whether any element name is in `Table.Watched`. */
  Watching,
  /** The address of the `LocalPrefix` entries, and whether the host has to hear of each new declaration. */
  LocalPrefixes,
  ReportsPrefixes,
  Frames,
  Names,
  NamesSize,
  SeenAttributes,
  SeenAttributesMask,
  Symbols,
  LineStart,
  Nodes,
  Occurrences,
  Columns,
  ColumnCount,
  Output,
  OutputUsed,
  OutputSize,
  RowFlags,
  Delimiter,
  NullText,
  NullTextLength,
  /** The bytes that start every row: the source's cell or member, or in XML the inherited declarations. */
  Prefix,
  PrefixLength,
  /** The values that every row ends with, as tokens of attributes that have a node in place of their name's length. */
  Constants,
  ConstantCount,
  /** How many more rows may be written. */
  RowsLeft,
  /** The steps of all the paths to explode: their number, and a bit for each that starts a path or has ended one in a record. */
  ExplodeSteps,
  ExplodeStarts,
  ExplodeMatches,
  /** How many siblings the last call took. */
  SiblingCount,
}

/** An open element, in 32-bit words. `Name` counts from `Slot.Names`; `Token` is -1 once the token is dropped. */
export const enum Frame {
  Name,
  NameLength,
  Token,
  /** Whether the host keeps prefixes that it declares, and how many of those in scope the kernel keeps. */
  OpensScope,
  LocalPrefixes,
  Count,
}

/** A prefix that the kernel keeps, in 32-bit words. Its bytes follow, and then those of its namespace. */
export const enum LocalPrefix {
  Length,
  UriLength,
  Count,
}

/** The tables of the symbol store. Positive numbers name the children of that plan node. */
export const enum Table {
  Prefixes = -1,
  Watched = -2,
  /** The declarations of prefixes that the host has heard of, as they are written. */
  Declarations = -3,
  /** How well names fit the first step to explode. The later steps have the tables below this. */
  Exploded = -4,
}

/** Fixed sizes. */
export const enum Size {
  /** Bytes that hold the slots. `memoryBase` in asconfig.json puts the kernel's constants after them. */
  State = 1024,
  /** Bytes that the kernel keeps for its state and constants. */
  Reserved = 8192,
  /** Bytes past the end of a region that a vector load or store may touch. */
  Padding = 64,
  MaxName = 65535,
  SymbolSlots = 32768,
  SymbolStore = 1048576,
  MaxNodes = 12000,
  MaxExplodeSteps = 16,
  MaxLocalPrefixes = 12,
  /** The bytes of one, with room for a vector store. */
  LocalPrefix = 256,
  /** The longest text that the host gives for a typed value. */
  MaxConverted = 60,
}

/** A node of a row plan, in 32-bit words: one for each path within the record. */
export const enum Node {
  Parent,
  /** The node's place among the columns, or -1. */
  Column,
  /** The address and length of its JSON key, with quotes and colon. */
  Key,
  KeyLength,
  Cast,
  /** Whether it is a list even if it occurs once. */
  IsArray,
  /** The serial number of the last row that reached the node; the words below are valid for that row only. */
  Row,
  Symbol,
  First,
  Last,
  Cursor,
  /** The serial number of the last row in which the node had a value. */
  Filled,
  Count,
}

/** A column that declares its shape, in 32-bit words. `Slot.Columns` has its address, negated, in place of a node. */
export const enum Declared {
  Node,
  Key,
  KeyLength,
  Flags,
  /** The address and the number of the columns within it. */
  Members,
  MemberCount,
  /** The last row that reached it, and its latest occurrence there. */
  Row,
  Cursor,
  Count,
}

/** The bits of `Declared.Flags`. */
export const enum DeclaredFlag {
  List = 1,
  Required = 2,
  /** The host has to read the text of an element with children. */
  OnlyLeaves = 4,
}

/** The type that a node's values are converted to. The kernel reads the usual spellings, and asks the host about the rest. */
export const enum Cast {
  None,
  Integer,
  Number,
  Decimal,
  Boolean,
  Date,
  Day,
  ByHost,
}

/** How a name fits a step to explode. Children with a prefix count only if there are none without. */
export const enum StepFit {
  Exact = 1,
  Prefixed,
  None,
}

/** What a name resolves to when it is not a plan node. */
export const enum Resolved {
  Ignore = -1,
  Decline = -2,
  Nil = -3,
  /** Declines the record, and asks again for the next. */
  NotYet = -4,
  /** An element that `exclude` drops. */
  Excluded = -5,
  /** A child to pivot, whose value is its text or an attribute. */
  PivotedText = -6,
  PivotedAttribute = -7,
  /** The attributes of such a child. */
  PivotKey = -8,
  PivotValue = -9,
}

/** The dialect of a row. */
export const enum RowFlag {
  Json = 1,
  Discover = 2,
  QuoteAll = 4,
  QuoteEmpty = 8,
  Guard = 16,
  Crlf = 32,
  Trim = 64,
  DeclineRepeats = 128,
  /** The form of JSON from which the host makes objects. */
  Objects = 256,
  Excel = 512,
  /** JSON that mirrors the elements. */
  Nested = 1024,
  /** The binary form in which records wait for their types. */
  Spooled = 2048,
  Xml = 4096,
  /** In CSV, the prefix is the first cell. */
  SourceCell = 8192,
  /** Siblings are taken only up to one that declares a namespace, whose prefix the host has to see. */
  WatchDeclarations = 16384,
}

/** The byte before a text that is to become a string. Four bytes follow it, with the distance from their end to the text's. */
export const enum ValueMark {
  /** A mark up to this is itself the length of a text in ASCII. */
  LongestShort = 12,
  Ascii = 13,
  /** The text starts at an even address. */
  Utf16 = 14,
  Size = 5,
}

/** The outcome of writing a row. */
export const enum RowStatus {
  Written,
  Declined,
  OutputFull,
}

/** How the kernel escapes a value that it writes. */
export const enum Escape {
  Csv,
  Json,
  JsonInCsv,
  /** Nothing is escaped. */
  Bare,
  Count,
}
