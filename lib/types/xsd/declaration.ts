import type { Step } from '../../paths/element-path.js'
import type { ColumnType } from '../types.js'

/** What an XSD says of the elements or attributes at one path. */
export interface Declaration {
  /** False for what the XSD does not cover. */
  readonly isDeclared: boolean
  /** Whether a parent may have several. */
  readonly repeats: boolean
  /** The type of its value, if it has a simple one. */
  readonly type: ColumnType | undefined
  /** Something that is the same for all elements of its complex type. */
  readonly complexType: string | undefined
  readonly documentation: string | undefined
  child(step: Step): Declaration
}
