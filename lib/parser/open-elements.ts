// What can be told of an element whose end tag has not come yet.
import { Byte } from '../text/ascii.js'
import { isSpace } from '../text/characters.js'
import { Kind } from './enums.js'
import type { ScanState } from './scan-state.js'
import { nextToken } from './tape.js'

/** How far a rule may look back. The window keeps a few more bytes than this before its oldest token. */
export const LOOK_BACK = 12
/** An element is held for a repair only up to this size. */
const LARGEST_FIELD = 1024 * 1024

/** Whether text, and not a tag, comes just before an address. */
export function followsText({ window }: ScanState, address: number): boolean {
  let at = address - 1
  while (at > address - LOOK_BACK && isSpace(window.byte(at))) at--
  return !isSpace(window.byte(at)) && window.byte(at) !== Byte.Greater
}

/** What an open element holds before its first child: the token after that, and whether any of it is text. */
export function leadingContent({ tape, ready }: ScanState, open: number): { end: number; hasText: boolean } {
  let end = tape.content(open, ready)
  let hasText = false
  for (; end < ready && tape.kind(end) !== Kind.Open; end = nextToken(end))
    hasText ||= tape.isText(end) && !tape.isBlank(end)
  return { end, hasText }
}

/**
 * Whether a start tag may be that of a field without an end tag. A repair may have to scan such an element again, so a handler
 * that does not hold records leaves it unread for now. The root is no field.
 */
export function mayBeOpenField(scanner: ScanState, open: number, depth: number): boolean {
  const { tape, window, ready } = scanner
  if (depth === 1 || tape.close(open) > open || window.position - tape.start(open) > LARGEST_FIELD) return false
  const { end, hasText } = leadingContent(scanner, open)
  return hasText || end === ready
}
