// The kinds of node that a reader reports, and the settings that choose among them.

/**
 * The kinds of node. There are no others than those named; the type is left open because TypeScript would otherwise take
 * a `nodeType` that has been tested to be the same after `read()`.
 */
export type NodeType =
  | (string & {})
  | 'none'
  | 'element'
  | 'endElement'
  | 'text'
  | 'whitespace'
  | 'cdata'
  | 'comment'
  | 'processingInstruction'
  | 'xmlDeclaration'
  | 'documentType'

/** Which nodes a reader passes over. */
export interface NodeSettings {
  /** Passes over text that is only white space, except under `xml:space="preserve"`. */
  ignoreWhitespace?: boolean
  ignoreComments?: boolean
  ignoreProcessingInstructions?: boolean
  /** The bytes that `value` can give; a longer node is read with `readValueChunks`. Default: 8 MiB. */
  maxValueSize?: number
}
