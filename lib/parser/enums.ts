/** The kind of a token. */
export const enum Kind {
  Prolog = 0,
  Open = 1,
  Attribute = 2,
  Close = 3,
  Text = 4,
  Cdata = 5,
  Comment = 6,
  Instruction = 7,
}

/** Whether a token is a text or a section, and so no part of a tag. Those kinds come last. */
export function isTextOrSection(kind: Kind): boolean {
  return kind >= Kind.Text
}

/** What the kernel is in the middle of. */
export const enum Mode {
  Content,
  Tag,
  Value,
  Cdata,
  Comment,
  Instruction,
}

/** Whether the kernel is in a CDATA section, a comment or an instruction. Those modes come last. */
export function isInSection(mode: Mode): boolean {
  return mode >= Mode.Cdata
}

/** How much of the grammar the kernel holds the input to, from the most to the least. */
export const enum CheckLevel {
  /** One root element. */
  Document,
  /** Any number of root elements. */
  Documents,
  /** Any content, text included. */
  Content,
  /** Each tag on its own, but not how tags nest. */
  Tags,
  /** Characters and references to them. */
  References,
  /** Characters alone. */
  Characters,
}

/** Whether one level checks all that another does. */
export function checksAtLeast(level: CheckLevel, least: CheckLevel): boolean {
  return level <= least
}

/** Which names the siblings of a record may have, beside its own. */
export const enum SiblingNames {
  Same,
  SameLocal,
  Any,
}

/** The kind of a typed or spooled value; `records/inference/spooled-records.ts` describes the second. */
export const enum ValueKind {
  Null,
  Text,
  Boolean,
  /** A double. */
  Number,
  /** A number with its digits as they were written. */
  Digits,
  /** Bytes, in base64. */
  Binary,
  /** A text that UTF-8 cannot hold, as JSON. */
  Json,
  List,
  Object,
}

/** The parts of a word that has a `ValueKind` and a number. */
export const enum ValueHead {
  KindMask = 15,
  Shift = 4,
}

/** The layout of spooled records. */
export const enum Spooled {
  /** The words before a value's contents. */
  HeaderWords = 2,
  /** The place of a member that an object lacks. No member can be there, since a record comes first. */
  Absent = 0,
}
