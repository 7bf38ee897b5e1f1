import type { Code } from '../core/codes.js'
import type { Problem } from '../core/errors.js'

/** Something in the window that the grammar or a limit does not allow. */
export interface Fault {
  code: Code
  message: string
  /** Its address in the window. */
  at: number
  /** How many bytes it spans, where a repair needs to know. */
  length?: number
  /** The code point at fault. */
  character?: number
  /** The names at fault, as byte strings. */
  names?: string[]
  /** Its replacement, as a byte string, where finding the fault also finds that. */
  correction?: string
  hint?: string
}

/** Receives a scanner's tokens. Every member is optional: by default tokens are discarded and a fault is thrown. */
export interface TokenHandler {
  /** The depth of the record that is being read, or 0. */
  readonly recordDepth?: number
  /** The number of the record that is being read. */
  readonly recordNumber?: number | undefined
  /** The first token that must be kept. Default: `scanner.cursor`. */
  readonly oldestToken?: number
  /** Whether excerpts must not depend on what came before a start tag. */
  readonly narrowExcerpts?: boolean
  /** Whether the values here reach the user, so that a repair must have only one reading. */
  readonly needsCertainty?: boolean
  /** Reads the tokens from `scanner.cursor` up to `scanner.ready`, and moves the cursor past those it is done with. */
  onTokens?(): void
  /** Receives each repair. Default: it goes to the reporter. */
  onProblem?(problem: Problem): void
  /** Receives a fault that was not repaired, and must either skip past it or throw. */
  onFault?(fault: Fault): void
  /** Called when a CDATA section or an instruction contains its own opening delimiter, a sign of a missing end. */
  onNestedOpener?(at: number): Fault | undefined
  /** Called before the scanner takes in more input. A fault that it returns is raised. */
  beforeRefill?(): Fault | undefined
  /** Whether closing the element at `depth` along with its parent could hide records inside it. */
  mayHideRecords?(depth: number): boolean
  /** Whether the element at `depth`, which the handler has read, holds a list up to here. It can then be closed here. */
  endsWithList?(depth: number): boolean
  /** The fault of an end tag without a start tag, if that shows that records were misread. */
  onStrayEndTag?(name: string, at: number): Fault | undefined
  /** Called once the whole input has been scanned. */
  onEnd?(): void
}
