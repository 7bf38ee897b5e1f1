// What the host shares with the kernel in `kernel/`. An enum that ends in `Count` lists the 32-bit words of a structure.

/** A run of bytes that grows, and then moves. Whatever points into one is an offset from its start. */
export const enum Growing {
  Start,
  Used,
  Size,
  Count,
}

/** The words of the walker as a whole, from address 0. The kernel for formats has those before. */
export const enum Walker {
  /** The address of the innermost `OpenElement`, and that of the one around the roots. */
  Frame = 16,
  TopFrame,
  /** How many elements are open within one that is left out, with itself. */
  Hidden,
  /** Where the text since the last tag starts in `Text`. */
  TextStart,
  /** How many open elements have their prose gathered by the host. */
  Gathering,
  /** How many bytes the tokens that are being walked have. `Text` always has room for them. */
  InputSize,
  /** The cells with the document's name and its id, each as a start and an end. */
  Source,
  SourceEnd,
  Document,
  DocumentEnd,
  /** Whether a row that is kept has a value that its column cannot hold. */
  HasMismatch,
  /** Counts the changes of the prefixes in scope. */
  BindingChanges,
  /** By how many bytes a batch grows until it is due. At twice as many, it ends even within a record. */
  BatchGrowth,
  /** The size of text and rows at which a batch is due, and that of the rows that the last batch has left. */
  BatchSize,
  KeptRows,
  /** The regions: values, the rows in the order of their start tags, the spellings of the open rows, and the prefixes in scope. */
  Text,
  Rows = Text + Growing.Count,
  Spellings = Rows + Growing.Count,
  Bindings = Spellings + Growing.Count,
  /** A state and its earlier `LastParent`, for each first child that has to be seen again when its parent ends. */
  FirstChildren = Bindings + Growing.Count,
  SpareText = FirstChildren + Growing.Count,
}

/** What a name means in a context, and what has been seen of it there. The bytes of the name follow. */
export const enum State {
  /** How often it has occurred, and with a value that is not blank. Each takes two words. */
  Occurrences = 0,
  Values = 2,
  Context = 4,
  /** A namespace's id, with the bits of `NameKind`. */
  Namespace,
  NameLength,
  NextInBucket,
  /** The state that came next the last time. */
  Successor,
  /** The context of its attributes and children. For a namespace, its id. */
  Inner,
  Flags,
  /** The address of a word for its path, with the serial number of the last parent that has had it. */
  LastParent,
  /** The address of its `KernelTable`, or 0. A cell is given as its offset in a row, or 0. */
  Table,
  Cell,
  LinkCell,
  /** The values that the kernel takes by itself: their forms, and their most digits. */
  Accepted,
  MostWhole,
  MostScale,
  /** The start of a member of `_spellings`, if its column gives fractions back padded to `Padding`, and times in UTC. */
  SpellingKey,
  SpellingKeyLength,
  Padding,
  /** For a numbered element, the state of its number. */
  NumberState,
  Facts,
  /** The `ValueStats` of the values that the kernel has taken. */
  Forms,
  Whole,
  Scale,
  MinScale,
  PaddedScale,
  Count,
}

/** The low bits of `State.Namespace`. */
export const enum NameKind {
  Attribute = 1,
  /** The name is without the digits at its end. */
  Numbered = 2,
}

/** How many bits those take. */
export const NAME_KIND_BITS = 2

/** The contexts and namespaces that the kernel knows. */
export const enum Known {
  /** The context in which a name is that of a namespace. */
  Namespaces = -1,
  NoNamespace = 0,
  /** That of the names which `pivot` takes from values. */
  PivotNamespace = 1,
}

/** The bits of `State.Flags`. */
export const enum StateFlag {
  /** The host chooses another state for each occurrence, or for each but a parent's first. */
  Chosen = 1,
  ChosenIfRepeated = 2,
  /** It is left out, with all within it. */
  Hidden = 4,
  /** All within it has the same state. */
  Opaque = 8,
  Nil = 16,
  Formats = 32,
  /** It shares its path with an element that may still be open. */
  Nested = 64,
  /** It gets a row, and so do the elements around it. Another gets one only if it holds such an element. */
  Wanted = 128,
  Trims = 256,
  ReadsForms = 512,
  /** The host is told of its value, or of its end. */
  ValueWatched = 1024,
  EndWatched = 2048,
  /** It has a name and a value for `pivot`; or it is the attribute with that name, or with that value. */
  Pair = 4096,
  PairName = 8192,
  PairValue = 16384,
  /** The value of a pair is its text. */
  PairOfText = 32768,
}

/** The bits of `State.Facts`. Most are as in `PathFacts` and `ValueStats`. */
export const enum Fact {
  HasValue = 1,
  HasCharacters = 2,
  HasText = 4,
  IsMixed = 8,
  IsField = 16,
  IsOnlyChild = 32,
  Repeats = 64,
  /** It has had text beside its children. */
  HasProse = 128,
  IsKept = 256,
  HasBareInteger = 512,
  HasZeroFraction = 1024,
  HasOffsetOrSpace = 2048,
}

/** An open element. */
export const enum OpenElement {
  /** How many bytes were walked before it. It takes two words. */
  Position = 0,
  State = 2,
  Context,
  Serial,
  Flags,
  /** How many children it has had, and how many pieces of text that are not blank beside them. */
  Children,
  Texts,
  DefaultNamespace,
  /** The offset of the innermost row, or -1. */
  Row,
  /** The sizes of two regions at its start. */
  Bindings,
  FirstChildren,
  Count,
}

/** The bits of `OpenElement.Flags`, beside `StateFlag.Nested` and `StateFlag.Wanted`. */
export const enum OpenFlag {
  HasAttributes = 1,
  IsNil = 2,
  /** Its last child is text that is only formatted. */
  EndsFormatted = 4,
}

/** How an element ends. */
export const enum Ending {
  Value,
  Nil,
  /** It has attributes, and no content. */
  Empty,
  /** It has children, and only white space between them. */
  Parent,
  /** The same, but its only child is formatted text. */
  Formatted,
  Prose,
  /** It has text and children, but is too long for prose, or is a list with a little stray text. */
  List,
}

/** When an element with text between its children is no prose. The size bounds the memory for its text. */
export const enum ProseLimit {
  Bytes = 8 * 1024 * 1024,
  FewestChildren = 100,
  ChildrenPerText = 10,
}

/** A prefix in scope. Its bytes follow, and then those of its namespace. */
export const enum Binding {
  /** The offsets of the one before it, and of the one before it in its bucket. */
  Previous,
  NextInBucket,
  PrefixLength,
  UriLength,
  /** The namespace's id, or -1 until that is needed. */
  Namespace,
  Count,
}

/** A table. */
export const enum KernelTable {
  /** Each takes two words. `LeftOut` counts the values in rows that were not kept. */
  LastId = 0,
  LeftOut = 2,
  /** The size of a row's cells. */
  CellsSize = 4,
  ParentCell,
  PositionCell,
  SourceCell,
  DocumentCell,
  SpellingsCell,
  /** How many of its rows are complete, and where the next of them goes in a batch. */
  Complete,
  Next,
  Count,
}

/** A row. Its cells follow, each as a start and an end in `Walker.Text`. */
export const enum KernelRow {
  Table,
  Flags,
  /** The size of `Walker.Spellings` at its start. */
  Spellings,
  /** Its size, with its cells. */
  Size,
  Count,
}

/** The bits of `KernelRow.Flags`. */
export const enum KernelRowFlag {
  IsComplete = 1,
  HasMismatch = 2,
}
