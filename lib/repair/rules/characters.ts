// Bytes that are not UTF-8, and characters that XML forbids.
import { HINTS } from '../../core/codes.js'
import { characterFault, Mode, type Fault } from '../../parser/index.js'
import { Byte } from '../../text/ascii.js'
import { toBytes } from '../../text/byte-strings.js'
import { referencedCode, toReference } from '../../text/escaping.js'
import { encodeCharacter } from '../../text/names.js'
import { hex } from '../../text/printable.js'
import { decodeWindows1252 } from '../../text/windows-1252.js'
import { isForeignText } from '../encoding-evidence.js'
import type { RepairContext, Rules } from './repair-context.js'

const LONGEST_REFERENCE = 32

const LONGEST_RUN = 48
/** Vertical tab, form feed, and the separators of files, groups, records and units. */
const SEPARATOR = /[\v\f\x1c-\x1f]/

/** Whether windows-1252 would make nonsense of the stray bytes at an address. */
function isInOtherEncoding(context: RepairContext, at: number): boolean {
  if ((context.scanner.overruledEncoding ?? 'windows1252') !== 'windows1252') return true
  return isForeignText(String.fromCharCode(context.window.byte(at - 1)), context.peekTag(at, LONGEST_RUN))
}

function readAsWindows1252(context: RepairContext, fault: Fault): Fault | void {
  const { at, message, character = 0 } = fault
  if (context.repairs('INVALID_UTF8') && isInOtherEncoding(context, at)) {
    // Unless the caller vouches for UTF-8, the other records are in doubt too, so this one cannot be skipped.
    if (context.options.encoding !== undefined) return { ...fault, hint: HINTS.RECORD_SKIPPED }
    return {
      ...fault,
      code: 'WRONG_ENCODING',
      message: 'The input has text that is neither UTF-8 nor Western European',
    }
  }
  const meant = decodeWindows1252(String.fromCharCode(character))
  const outcome = `${message}; it was read as windows-1252, ${meant}. If that is wrong, name the encoding with --encoding`
  context.fix('INVALID_UTF8', outcome, at, 1, toBytes(meant))
}

/** The low surrogate that follows a high one, written the same way. */
function lowSurrogateAt(
  context: RepairContext,
  at: number,
  isReference: boolean,
): { code: number; length: number } | undefined {
  const text = context.peekTag(at, LONGEST_REFERENCE)
  const reference = isReference ? /^&#(\d+|x[0-9A-Fa-f]+);/.exec(text) : null
  const code = (reference ? referencedCode(reference[1]) : isReference ? 0 : characterFault(text, at)?.character) ?? 0
  return code >= 0xdc00 && code < 0xe000 ? { code, length: reference?.[0].length ?? 3 } : undefined
}

function treatInvalidCharacter(context: RepairContext, fault: Fault): Fault | void {
  const { at, message, length = 1, character = 0 } = fault
  const isReference = context.window.byte(at) === Byte.Ampersand
  const low = character >= 0xd800 && character < 0xdc00 ? lowSurrogateAt(context, at + length, isReference) : undefined
  if (low) {
    const joined = String.fromCharCode(character, low.code)
    const outcome = `Two surrogates were joined into U+${hex(joined.codePointAt(0) as number, 4)}`
    const text = isReference ? toReference(joined) : toBytes(joined)
    return context.fix('SURROGATE_PAIR', outcome, at, length + low.length, text)
  }
  const action = context.options.invalidChars
  if (action === 'error') return fault
  // Inside a tag, outside its values, anything left in the character's place would be taken for a name.
  const { mode } = context.scanner
  const isInTag = mode === Mode.Tag || (mode === Mode.Content && at > context.window.position)
  if (action === undefined && !isInTag && character < Byte.Space && SEPARATOR.test(String.fromCharCode(character)))
    return context.fix('INVALID_CHAR', `${message}; it was replaced with a space`, at, length, ' ')
  if (action === undefined || action === 'remove' || isInTag)
    return context.remove('INVALID_CHAR', `${message}; it was removed`, at, length)
  const text = action === 'encode' && character <= 0x10ffff ? encodeCharacter(character) : '\ufffd'
  context.fix('INVALID_CHAR', `${message}; it was replaced with ${text}`, at, length, toBytes(text))
}

/** The rules for characters. */
export const characterRules: Rules = { INVALID_UTF8: readAsWindows1252, INVALID_CHAR: treatInvalidCharacter }
