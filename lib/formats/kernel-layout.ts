// What the host shares with the kernel in `kernel/`.

/** The words at address 0, for what a function gives beside its result. */
export const enum Result {
  End,
  Count,
  Entries,
  Least,
  Most,
}

/** The types whose cells the kernel puts into Parquet's PLAIN encoding. */
export const enum PlainType {
  Text,
  Integer,
  Decimal,
  Boolean,
  Date,
  Timestamp,
  ZonedTimestamp,
}

/** The limits of a dictionary. Once it would grow past either, the rest of its column chunk is PLAIN. */
export const enum DictionaryLimit {
  Bytes = 1024 * 1024,
  Entries = 65_536,
}

/** How much of a text counts for the bounds of a column. */
export const enum Bound {
  /** The footer has this many bytes. It rounds a maximum up. */
  Longest = 64,
  /** One more character shows that a text goes on. */
  KeptBytes = Longest + 4,
}

/** The kernel copies in blocks, and so reads and writes up to this many bytes past a value. */
export const OVERRUN = 64
