// What the host shares with the kernel in `kernel/`. An enum that ends in `Count` lists the 32-bit words of a structure.

/** The arguments and results of `countRows` and `fillRows`, at address 0. Addresses and sizes count bytes. */
export const enum Job {
  /** The addresses of a `Plan` for each path, a `TableState` for each table, and the room for each `Frame`. */
  Plans,
  Tables,
  Frames,
  /** The addresses of the events' words, of their end, of their bytes, and of the room for each `Deferred`. */
  Words,
  WordsEnd,
  Bytes,
  Deferred,
  /** How many bytes there are, with the digits that have been added. */
  BytesUsed,
  /** The key of the plan of the element around the events, how many children that has, and the cell with its row's id. */
  ParentKey,
  Children,
  ParentIdStart,
  ParentIdEnd,
  /** The cell with the name of the document. */
  SourceStart,
  SourceEnd,
  /** Whether the outermost elements must be selected ones, and whether values are trimmed. */
  OnlySelected,
  Trims,
  /** Whether an element shares the table of another path, which the kernel does not follow. */
  HasLinks,
  Count,
}

/** Where the elements or attributes at a path go, under the plan with the key `ParentKey`. An index may be -1. */
export const enum Plan {
  ParentKey,
  Key,
  Table,
  Column,
  Flags,
  Count,
}

/** The flags of a `Plan`. */
export const enum PlanFlag {
  Converts = 1,
  IsMixed = 2,
  IsLink = 4,
  IsDropped = 8,
}

/** A table. `LastId` takes two words, for a 64-bit float. */
export const enum TableState {
  LastId = 0,
  Rows = 2,
  /** The address of its next row, and the size of a row. */
  NextRow,
  RowSize,
  ParentIndex,
  PositionIndex,
  SourceIndex,
  Count,
}

/** An open element. `Row` is the address of the innermost row, which belongs to `Table`. */
export const enum Frame {
  Key,
  Column,
  Flags,
  Row,
  Table,
  Children,
  Open,
  Count,
}

/** A cell that the host has to fill: that of an attribute or a leaf at the event `To`, or of the element from `From` to `To`. */
export const enum Deferred {
  Key,
  Table,
  Row,
  From,
  To,
  Count,
}

/** The most digits of an id and a position together, and the bytes that writing them touches beyond. */
export const DIGITS_PER_ROW = 26 + 7

/** What the kernel knows of a path while it resolves events: its id, shifted, whether its name formats text, and `PathNode.overflows`. */
export const enum PathFlag {
  Formats = 1,
  Overflows = 2,
  IdShift = 3,
}

/** The sizes in bytes of what `resolveRun` needs: its table of paths, and the room for each open element. */
export const enum ResolveSize {
  Table = 64 * 1024,
  Frame = 32,
}

/** The facts of a path within some events. Those from `Forms` on are the `ValueStats` of its plain numbers. */
export const enum Tally {
  Mode,
  Occurrences,
  Values,
  Flags,
  Forms,
  Whole,
  Scale,
  MinScale,
  PaddedScale,
  Count,
}

/** What a path needs. It is 0 before its first event. */
export const enum TallyMode {
  Begun = 1,
  /** The forms of its values are wanted; and only the host can tell them. */
  ReadsForms = 2,
  AsksHost = 4,
  /** It has a formatting name, and is not known to be a field. */
  IsUndecided = 8,
  /** Its values are checked against a type, even after a text. */
  HasType = 16,
}

/** The facts that are true or false. */
export const enum TallyFlag {
  HasValue = 1,
  HasCharacters = 2,
  HasText = 4,
  IsMixed = 8,
  IsField = 16,
  IsOnlyChild = 32,
  Repeats = 64,
  IsSelected = 128,
  /** It has had text beside its children. */
  HasProse = 256,
  HasBareInteger = 512,
  HasZeroFraction = 1024,
}
