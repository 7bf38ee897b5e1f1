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
