// In a file of its own, so that the kernel for tables can import it.

/** The forms that a value can have, as bits. */
export const enum Form {
  Integer = 1,
  Decimal = 2,
  Boolean = 4,
  Date = 8,
  Timestamp = 16,
  ZonedTimestamp = 32,
  Text = 64,
  /** A number whose exponent takes it beyond the digits of a decimal. */
  Double = 128,
  /** Nothing but white space. */
  Blank = 256,
  /** One of the `nullValues`. */
  NullWord = 512,
  /** A word such as `N/A`, which is null among numbers and a text anywhere else. */
  NoNumber = 1024,
}
