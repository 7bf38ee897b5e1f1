// Start tags whose attributes are malformed.
import {
  firstCharacterFault,
  followsText,
  Kind,
  placeholderNamespace,
  showName,
  truncation,
  type Fault,
} from '../../parser/index.js'
import { bytePattern, fromBytes, lineEndsOf, toBytes } from '../../text/byte-strings.js'
import { encodeLocalName, isQualifiedName } from '../../text/names.js'
import { characterRules } from './characters.js'
import { JUNK_PIECE } from './document.js'
import { encodeStartTag } from './element-names.js'
import { escapeLessThan } from './markup.js'
import type { RepairContext, Rules } from './repair-context.js'
import { addClosingQuote, reopenValue } from './values.js'

const pattern = (source: string): RegExp => bytePattern(`^${source}`)
const WORD = String.raw`[^\s<>="'/]+`
const UNQUOTED_VALUE = String.raw`(?:[^\s<>/]|/(?!>))*`
/** Everything up to where a tag must have shown what it is. */
const UP_TO_DECISION = pattern(String.raw`[^<>]*[<>]`)
const REACHES_QUOTED_VALUE = pattern(String.raw`(?:\s+${WORD}(?:\s*=\s*[^\s<>"']+)?)*?\s+${WORD}\s*=\s*["']`)
/** After `= `, a name is read only as the next attribute. Two readings of each would take exponential time. */
const BARE_VALUE = String.raw`(?:\s+(?!NAME(?:[\s=>]|/\s*>)))?[^\s<>]+?`
const WITHOUT_QUOTES = pattern(String.raw`((?:\s+NAME(?:\s*=(?:${BARE_VALUE})??)?)*)\s*(/?)\s*>`)
const NEXT_TAG = bytePattern(String.raw`<(/?)(NAME)[\s/>]`)
const JOINED = pattern(String.raw`NAME\s*=`)
const JOINED_AND_QUOTED = pattern(String.raw`NAME\s*=\s*["']`)
const SEPARATOR = pattern(String.raw`\s*[,;][\s,;]*(?=NAME\s*=\s*["']|/?>)`)
const SPACED_CLOSER = pattern(String.raw`(\s*)/(\s+)>`)
const WORDS = pattern(String.raw`(\s+)(${WORD})((?:\s+${WORD}){0,8})(\s*)(=\s*|/?\s*>|)`)
const NAME = pattern('NAME')
const UNQUOTED = pattern(UNQUOTED_VALUE)
const MISSING_CLOSER = pattern(String.raw`\s*(?=<)`)
/** Words that stand alone as attributes. Another word before `name=` is taken for the first part of that name. */
const FLAG =
  /^(?:.|[a-z]*(?:ed|able)|(?:is|has|no)[A-Z_-]\w*|active|async|autofocus|autoplay|compact|controls|default|defer|flag|hidden|loop|multiple|new|noshade|nowrap|open|optional|primary|readonly|unique|valid|visible)$/

/** A name and its quoted value without the `=`, and a value that has only its closing quote. */
const MISSING_EQUALS = pattern(String.raw`(\s+NAME)(?="[^"<]*"(?:\s*/?>|\s+NAME\s*=))`)
const MISSING_OPENING_QUOTE = pattern(String.raw`(\s+NAME=)(?!["'\s])[^"<]*(?<!=\s?)"(?:\s*/?>|\s+NAME\s*=\s*")`)
/** Neither can start so, or reach past a `<` or past what follows the second quote. */
const RULES_OUT_MISSING_DELIMITER = /^\S|<|"[^"]*"[^>=]*[>=]/
/** A tag, as opposed to text with a `<` in it, even if no rule can read it. */
const DAMAGED_TAG = /\w="|"\s*\/>$/
const PLAIN_WORDS = pattern(String.raw`NAME(?:\s+[\w:.\x80-\xff-]+){0,2}$`)

const LONGEST_TAG_LOOKAHEAD = 4096
const NEXT_WORDS = 1024

/** Whether what the kernel took for a start tag without attributes so far is one, and not text such as `a <b and c> d`. */
function isTag(context: RepairContext, rest: string): boolean {
  if (REACHES_QUOTED_VALUE.test(rest)) return true
  const tag = WITHOUT_QUOTES.exec(rest)
  // A tag too long to see to its end is classified by its start.
  if (tag === null) return rest.length === LONGEST_TAG_LOOKAHEAD && JOINED.test(rest.trimStart())
  const allHaveValues = tag[1]
    .replace(/\s*=\s*/g, '=')
    .split(/\s+/)
    .slice(1)
    .every((word) => word.includes('='))
  if (tag[2] || allHaveValues || (context.scanner.depth === 0 && context.scanner.checksNesting)) return true
  const next = context.lookAhead(context.window.position + rest.length, (text) => NEXT_TAG.exec(text) ?? undefined)
  return next !== undefined && (!next[1] || next[2].toLowerCase() === context.scanner.tagName.toLowerCase())
}

const unreadable = ({ scanner, window }: RepairContext): Fault => ({
  code: 'UNREADABLE_TAG',
  message: `The start tag <${showName(scanner.tagName)}> is malformed`,
  at: window.position,
})

function quoteValue(context: RepairContext, name: string, at: number, spaced: boolean): Fault | void {
  const ahead = context.match(at, UNQUOTED)?.[0] ?? ''
  // In `a= b="1"` the first attribute is empty.
  const value = spaced && JOINED_AND_QUOTED.test(ahead) ? '' : ahead
  // A word after it could be the rest of the value, and a quote in it the start or the end of another.
  const next = WORDS.exec(context.peekTag(at + value.length - 1, NEXT_WORDS + 1).slice(1))
  if (value.includes('"') || (value !== '' && next && (next[3] !== '' || next[5][0] !== '=') && !FLAG.test(next[2])))
    return unreadable(context)
  const message = `The value of ${showName(name)} was put in quotes`
  const quoted = `"${value}"${value === ahead ? '' : ' '}`
  context.fix('UNQUOTED_ATTRIBUTE', message, at, value.length, quoted)
}

function rename(context: RepairContext, written: string, at: number): void {
  const name = encodeLocalName(fromBytes(written).replace(/[ \t\r\n]+/g, '_'))
  const message = `The attribute ${showName(written)} was renamed ${showName(toBytes(name))}`
  context.fix('BAD_ATTRIBUTE_NAME', message, at, written.length, toBytes(name) + lineEndsOf(written))
}

function repairWords(context: RepairContext, [whole, space, first, others, , ending]: RegExpExecArray): Fault | void {
  const at = context.window.position
  const name = at + space.length
  const hasValue = ending[0] === '='
  const character = firstCharacterFault(first + others, name)
  if (character) return characterRules[character.code]?.(context, character)
  const isName = isQualifiedName(fromBytes(first))
  if (hasValue && others === '' && isName) return quoteValue(context, first, at + whole.length, ending.length > 1)
  // Several words, or odd ones without a value, are more likely to be text that has got into the tag.
  const words = (first + others)
    .split(/[ \t\r\n]+/)
    .filter((word) => !FLAG.test(word))
    .join(' ')
  if (words !== '' && !PLAIN_WORDS.test(words) && !(hasValue && others === '')) return unreadable(context)
  if (hasValue && !(others !== '' && isName && FLAG.test(first))) return rename(context, first + others, name)
  if (!isName) return rename(context, first, name)
  const message = `The attribute ${showName(first)} was given an empty value`
  context.fix('VALUELESS_ATTRIBUTE', message, name + first.length, 0, '=""')
}

/** Repairs what comes after a closing quote, where that is not another word. Returns false if nothing fits. */
function repairAfterValue(context: RepairContext, rest: string): boolean {
  const at = context.window.position
  const separator = SEPARATOR.exec(rest)?.[0]
  const space = lineEndsOf(separator ?? '') || ' '
  if (separator) context.fix('BAD_TAG', 'Punctuation between attributes was removed', at, separator.length, space)
  else if (!JOINED_AND_QUOTED.test(rest) && reopenValue(context)) return true
  else if (JOINED.test(rest)) context.fix('JOINED_ATTRIBUTES', 'A space was put between two attributes', at, 0, ' ')
  else if (MISSING_CLOSER.test(rest)) context.fix('BAD_TAG', 'A missing > was added', at, 0, '>')
  else return false
  return true
}

/** Adds the one `=` or quote that an attribute lacks. Returns false if that is not its fault. */
function addMissingDelimiter(context: RepairContext): boolean {
  const at = context.window.position
  const found = context.window.lookAhead(at, LONGEST_TAG_LOOKAHEAD, (text, complete) => {
    const isDecided = complete || RULES_OUT_MISSING_DELIMITER.test(text)
    return MISSING_EQUALS.exec(text) ?? MISSING_OPENING_QUOTE.exec(text) ?? (isDecided ? false : undefined)
  })
  if (!found) return false
  const delimiter = found[1].endsWith('=') ? '"' : '='
  context.fix(
    delimiter === '=' ? 'BAD_TAG' : 'UNQUOTED_ATTRIBUTE',
    `A missing ${delimiter} was added`,
    at + found[1].length,
    0,
    delimiter,
  )
  return true
}

function isDamagedTag({ scanner }: RepairContext, rest: string): boolean {
  const { recordNumber, recordDepth } = scanner.handler
  const isInText = followsText(scanner, scanner.tape.start(scanner.ready))
  const isRecord = !recordDepth && recordNumber !== undefined
  return scanner.checksNesting && scanner.depth > 0 && !isInText && (isRecord || DAMAGED_TAG.test(rest))
}

function repairTag(context: RepairContext, fault: Fault): Fault | void {
  const { scanner, window } = context
  const at = window.position
  // Later faults in a long tag need only its next few words.
  const isFirst = scanner.tape.kind(scanner.lastToken) !== Kind.Attribute
  const rest = window.lookAhead(
    at,
    isFirst ? LONGEST_TAG_LOOKAHEAD : NEXT_WORDS,
    (text, complete) => UP_TO_DECISION.exec(text)?.[0] ?? (complete ? text : undefined),
  ) as string
  const isCutOff = window.isFinal && at + rest.length === window.end && !UP_TO_DECISION.test(rest)
  if (isCutOff && scanner.checksNesting) return truncation(scanner)
  // A repair anywhere in the tag shows what follows it.
  scanner.locator.awaitExcerpt(at + Math.max(rest.length - '/>'.length, 0))
  if (isFirst && encodeStartTag(context, scanner.tape.start(scanner.ready))) return undefined
  if (addMissingDelimiter(context)) return undefined
  if (isFirst && context.checkedOffsets.tag !== context.tagOffset) {
    if (!isTag(context, rest)) return isDamagedTag(context, rest) ? unreadable(context) : takeForText(context)
    context.checkedOffsets.tag = context.tagOffset
  }
  const closer = SPACED_CLOSER.exec(rest)
  if (closer)
    return context.fix('BAD_TAG', 'A space was removed from />', at, closer[0].length, `${closer[1]}${closer[2]}/>`)
  if (!isFirst && addClosingQuote(context)) return undefined
  const words = WORDS.exec(rest)
  if (words?.[5] && !SEPARATOR.test(rest)) return repairWords(context, words)
  if (!isFirst && repairAfterValue(context, rest)) return undefined
  return words && !/^\s*["'/]/.test(rest.slice(words[0].length))
    ? repairWords(context, words)
    : { ...fault, code: 'UNREADABLE_TAG' }
}

function takeForText(context: RepairContext): void {
  const { scanner, window } = context
  const start = scanner.tape.start(scanner.ready)
  // Dropping it as junk would look ahead, which must come before any change.
  if (scanner.depth === 0 && !scanner.allowsText) window.peek(start, JUNK_PIECE)
  scanner.rewind(scanner.ready, scanner.depth)
  window.position = start
  escapeLessThan(context)
}

function numberDuplicate(context: RepairContext, { at }: Fault): void {
  const name = context.match(at, NAME)?.[0] ?? ''
  if (context.duplicates.tag !== context.tagOffset) context.duplicates = { tag: context.tagOffset, numbers: new Map() }
  const number = (context.duplicates.numbers.get(name) ?? 1) + 1
  context.duplicates.numbers.set(name, number)
  const message = `A second attribute ${showName(name)} was renamed ${showName(name)}_${number}`
  context.report('DUPLICATE_ATTRIBUTE', message, at)
  context.edit('DUPLICATE_ATTRIBUTE', at + name.length, 0, `_${number}`)
}

function declarePrefixes(context: RepairContext, { at, message, names = [] }: Fault): void {
  context.report('UNDECLARED_PREFIX', `${message}; a declaration was added`, at)
  const declarations = names.map((prefix) => ` xmlns:${prefix}="${placeholderNamespace(fromBytes(prefix))}"`)
  context.edit('UNDECLARED_PREFIX', context.window.position, 0, declarations.join(''))
}

/** The rules for start tags. */
export const attributeRules: Rules = {
  BAD_TAG: repairTag,
  DUPLICATE_ATTRIBUTE: numberDuplicate,
  UNDECLARED_PREFIX: declarePrefixes,
}
