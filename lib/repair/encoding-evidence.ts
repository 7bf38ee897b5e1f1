// Tells from some bytes beyond ASCII whether an encoding can be the true one.
import { isUtf8 } from 'node:buffer'
import { decodeWindows1252 } from '../text/windows-1252.js'

/** So many characters beyond ASCII are not valid UTF-8 by chance. */
const ENOUGH_CHARACTERS = 16
/** How far to look for them. */
const LONGEST_SAMPLE = 64 * 1024
const WIDE_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g
const CUT_CHARACTER = /^(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/
/** Characters in the company that they keep in real text. One Chinese character in GBK may pass for a lone Ů. */
const REAL_TEXT =
  /[\u0800-\uffff]|[\xa0-\u021b][ -;=?-~]|[ -;=?-~][\xa0-\u021b]|\p{L}[\u0300-\u036f]|[\u0370-\u06ff]{2}/u

/**
 * Whether bytes that start beyond ASCII are UTF-8, although another encoding is declared. Undefined until enough have come.
 * `isWestern` says that the declared one is windows-1252, where a lone Latin letter is evidence too.
 */
export function provesUtf8(bytes: Buffer, isLast: boolean, isWestern: boolean): boolean | undefined {
  const sample = bytes.toString('latin1', 0, LONGEST_SAMPLE)
  const isComplete = isLast || bytes.length >= LONGEST_SAMPLE
  const runs = /[\x80-\xff]/g
  let count = 0
  for (let found; count < ENOUGH_CHARACTERS && (found = runs.exec(sample)); count++) {
    const rest = sample.slice(found.index, found.index + 4)
    const length = rest < '\xe0' ? 2 : rest < '\xf0' ? 3 : 4
    if (rest.length < length && CUT_CHARACTER.test(rest)) break
    if (!isUtf8(bytes.subarray(found.index, found.index + length))) return false
    runs.lastIndex = found.index + length
  }
  if (count === ENOUGH_CHARACTERS) return true
  if (!isComplete) return undefined
  const text = bytes.toString('utf8', 0, LONGEST_SAMPLE).replace(/\ufffd+$/, '')
  return REAL_TEXT.test(text) || (isWestern && /[\xa0-\u021b]/.test(text))
}

const PUNCTUATION = '\xa0‘’‚“”„«»‹›–—…•·°€£¥¢©®™§¿¡'
const EDGES = new RegExp(`^[${PUNCTUATION}]+|[${PUNCTUATION}]+$`, 'g')
/** The accented letters of one language, which a sample or a test may list in a row. */
const ALPHABETS = ['äöüßõ', 'åäöæøé', 'àâçéèêëîïôùûü', 'áéíóúñü', 'àèéìòù', 'áàâãçéêíóôõú', 'áéíóúýþæöð']
/** What damage leaves of UTF-8: the start of one or two characters, and the end of another. */
const REMAINS = /^(?:[\xc2-\xf4][\x80-\xbf]{0,2}){0,2}[\x80-\xbf]{0,3}$/
const UNASSIGNED = /[\x81\x8d\x8f\x90\x9d]/

const RARE_IN_WORDS = /[\x82\x83\x86-\x89\x8b\x98\x9b]/
/** Kana in Shift_JIS, whose second bytes may be ASCII. */
const KANA = /^(?:[\x82\x83][@-\xff]){3}/

/**
 * Whether a byte string that starts with a stray byte is plainly not Western text. Western words have few accented letters in
 * a row, and ASCII beside them. `before` is the byte in front of it.
 */
export function isForeignText(before: string, text: string): boolean {
  if (KANA.test(text)) return true
  const [, run, after] = /^([\x80-\xff]*)([^]?)/.exec(text) as RegExpExecArray
  const isInWord = /[\w\x80-\xff]/.test(before + after) && !RARE_IN_WORDS.test(run)
  const strays = run.replace(WIDE_CHARACTER, '')
  if (REMAINS.test(strays)) return false
  const core = decodeWindows1252(strays).replace(EDGES, '')
  const kinds = new Set(core).size
  if (kinds > 1 && UNASSIGNED.test(core)) return true
  const isAlphabet = ALPHABETS.some((letters) => [...core.toLowerCase()].every((letter) => letters.includes(letter)))
  return kinds >= 3 && (core.length > 3 || !isInWord) && !isAlphabet
}
