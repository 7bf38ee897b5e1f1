import type { ByteBuilder } from '../../core/byte-builder.js'
import { NO_PLAN } from './path-plans.js'
import { OpenRow } from './table-rows.js'

/** An element that is open in a shredder. The objects are reused. */
export class OpenElement {
  /** That of its path. */
  id = 0
  plan = NO_PLAN
  /** The innermost row, which is `ownRow` if the element has a table. */
  row: OpenRow | undefined
  readonly ownRow = new OpenRow()
  isInRecord = false
  isAncestor = false
  children = 0
  /** The size of all events before it. */
  position = 0
  /** Whether its text is needed if it proves to have children, and whether the prose has that text now. */
  takesText = false
  isGathering = false
  ownText: ByteBuilder | undefined
}
