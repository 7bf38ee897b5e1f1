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

/** What the kernel is in the middle of. */
export const enum Mode {
  Content,
  Tag,
  Value,
  Cdata,
  Comment,
  Instruction,
}

/** How much of the grammar the kernel holds the input to. */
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

/** The kind of an event; `records/events/event-buffer.ts` describes them. The kernel writes the first three. */
export const enum EventKind {
  Open,
  Attribute,
  /** The end of an element without children. Its bytes are the element's value. */
  Close,
  /** The start of an element that `select` matched. */
  OpenRecord,
  /** The start of an element outside the records, which may stay open for many batches. */
  OpenAncestor,
  /** Stands for a whole element that is excluded. */
  Excluded,
  /** An attribute that is not a field: `xmlns` or `xsi:nil`. */
  Ignored,
  /** The start of a document. Its bytes are the document's name. */
  Source,
  /** Follows the `Excluded` of an element that announces a deletion. Its bytes say what is deleted. */
  Deletion,
  CloseNil,
  /** The end of an element that has attributes and no content. */
  CloseEmpty,
  /** The end of an element that has both children and text. */
  CloseMixed,
  /** The end of an element that has children, and only white space between them. */
  CloseParent,
  /** In a whole document: the end of a `CloseParent` whose only child is formatted text. */
  CloseFormatted,
  /** In a whole document: the end of a `CloseMixed` that is too long for prose, or is a list with a little stray text. */
  CloseList,
}

/** The parts of an event's first word. */
export const enum EventHead {
  KindMask = 15,
  /** The event's bytes are white space, or it has none. */
  Blank = 16,
  /** The element's parent has had another with its name. */
  Repeat = 32,
  IdShift = 6,
}

/** When an element with text between its children is a list with stray text, and not mixed content. */
export const enum ListShape {
  FewestChildren = 100,
  ChildrenPerText = 10,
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
