// `<` and quotes inside attribute values. Both need the value's true end, which must never lie in a later record.
import { restartPattern, type Fault } from '../../parser/index.js'
import { Byte } from '../../text/ascii.js'
import { bytePattern, matchAt } from '../../text/byte-strings.js'
import { toReference } from '../../text/escaping.js'
import type { RepairContext, Rules } from './repair-context.js'

const INNER_TAG = bytePattern(String.raw`<(/?)(NAME)(?:\s+NAME\s*=\s*(?:"[^"<]*"|'[^'<]*'))*\s*(/?)>`, 'y')
const TAG_NAME = bytePattern(String.raw`<(NAME)[\s/>]`, 'y')
const AFTER_VALUE = bytePattern(String.raw`\s*/?>|\s+NAME\s*=|NAME\s*=\s*["']`, 'y')
const AFTER_TAG = bytePattern(String.raw`(?<=>\s{0,200})`, 'y')
const SWALLOWED_NAME = bytePattern(String.raw`\s+NAME=$`)
/** A decision this close to the end of what is known waits for more, unless a `>` has settled it. */
const MARGIN = 128

/** The names whose tags show that a value has run past its own tag. */
function enclosingNames({ scanner }: RepairContext): Set<string> {
  const names = new Set([scanner.tagName])
  const floor = Math.max(scanner.depth - 16, 0)
  for (let depth = scanner.depth; depth > floor; depth--) names.add(scanner.openName(depth))
  if (scanner.handler.recordDepth) names.add(scanner.openName(scanner.handler.recordDepth))
  return names
}

/** Counts the quotes in `text` before the one that ends the value. Gives false if none does. */
function countInnerQuotes(
  text: string,
  complete: boolean,
  quote: string,
  enclosing: Set<string>,
  restart: RegExp | undefined,
): number | false | undefined {
  const boundaries = quote === '"' ? /["<]/g : /['<]/g
  const opened = new Set<string>()
  let quotes = 0
  let opensValue = false
  // A quote before any > can end the value even if what follows it is malformed too.
  let fallback: number | false = false
  for (let index = 0, found; (found = matchAt(boundaries, text, index));) {
    const isNearEnd = !complete && found.index + MARGIN > text.length
    if (isNearEnd && (text[found.index + 1] === '?' || !text.includes('>', found.index))) return undefined
    index = found.index + 1
    if (found[0] === quote) {
      // If the last inner quote follows a name and =, this may as well be the end of that attribute.
      if (matchAt(AFTER_VALUE, text, index)) return quotes > 1 && opensValue ? false : quotes
      opensValue = /\w=$/.test(text.slice(Math.max(found.index - 2, 0), found.index))
      if (quotes++ === 0 && text.lastIndexOf('>', index) < 0) fallback = 0
      continue
    }
    if (restart && text[index] === '?' && matchAt(restart, text, found.index)) return false
    const tag = matchAt(INNER_TAG, text, found.index)
    if (!tag && !complete && !text.includes('<', index)) return undefined
    const name = tag?.[2] ?? matchAt(TAG_NAME, text, found.index)?.[1] ?? ''
    if (enclosing.has(name) && (tag?.[1] ? !opened.has(name) : matchAt(AFTER_TAG, text, found.index))) return fallback
    if (!tag) continue
    if (!tag[1] && !tag[3]) opened.add(name)
    opensValue = false
    quotes += tag[0].split(quote).length - 1
    index = found.index + tag[0].length
  }
  return complete ? fallback : undefined
}

function countQuotesInValue(context: RepairContext, from: number): number | false {
  const start = context.scanner.tape.valueStart(context.scanner.lastToken)
  const quote = String.fromCharCode(context.window.byte(start - 1))
  const enclosing = enclosingNames(context)
  const { depth } = context.scanner
  const restart =
    depth > 0 ? (context.restart ??= bytePattern(restartPattern(context.scanner.openName(1)), 'y')) : undefined
  // The value so far holds no quote or <, but a > in it bears on what follows.
  const before = context.window.text(Math.max(start, from - 200), from)
  return (
    context.lookAhead(from, (text, complete) => countInnerQuotes(before + text, complete, quote, enclosing, restart)) ??
    false
  )
}

function valueOffset({ scanner, window }: RepairContext): number {
  return window.toSource(scanner.tape.start(scanner.lastToken))
}

/**
 * In `a="x b="y"`, the quote that seemed to end a value opens the next one. Quotes that come in pairs, as in
 * `a="set b="y" here"`, are part of the value. Returns false if this is not the fault.
 */
export function addClosingQuote(context: RepairContext): boolean {
  const { scanner, window } = context
  const { tape, lastToken } = scanner
  const quote = window.position - 1
  const swallowed = SWALLOWED_NAME.exec(window.text(Math.max(tape.valueStart(lastToken), quote - MARGIN), quote))
  if (!swallowed || quote !== tape.end(lastToken) || window.isEdited(quote - 1) || !scanner.checksNesting) return false
  if (countQuotesInValue(context, quote) !== 1 || context.checkedOffsets.value === valueOffset(context)) return false
  context.fix(
    'BAD_TAG',
    'A missing closing quote was added',
    quote - swallowed[0].length,
    0,
    window.text(quote, quote + 1),
  )
  window.position = tape.start(scanner.ready)
  scanner.rewind(scanner.ready, scanner.depth)
  return true
}

/** Takes the quote that seemed to end the last value as part of it, if a better end lies ahead. */
export function reopenValue(context: RepairContext): boolean {
  const { scanner, window } = context
  const quote = window.position - 1
  const inner = !window.isEdited(quote) && countQuotesInValue(context, quote)
  if (!inner) return false
  context.checkedOffsets.value = valueOffset(context)
  scanner.continueValue(quote, inner)
  return true
}

function escapeInValue(context: RepairContext, { at }: Fault): Fault | void {
  const { scanner, window } = context
  const isQuote = window.byte(at) !== Byte.Less
  if (isQuote) scanner.passInnerQuote()
  else if (context.checkedOffsets.value !== valueOffset(context)) {
    const inner = countQuotesInValue(context, at)
    if (inner === false) {
      return {
        code: 'UNCLOSED_QUOTE',
        message: 'An attribute value has no closing quote',
        at: scanner.tape.start(scanner.lastToken),
      }
    }
    context.checkedOffsets.value = valueOffset(context)
    scanner.continueValue(window.position, inner)
  }
  const message = `A ${isQuote ? 'quote' : '<'} in an attribute value was escaped`
  context.fix('MARKUP_IN_ATTRIBUTE', message, at, 1, toReference(window.text(at, at + 1)))
}

/** The rules for attribute values. */
export const valueRules: Rules = { MARKUP_IN_ATTRIBUTE: escapeInValue }
