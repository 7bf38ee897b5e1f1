import type { Fault } from './token-handler.js'

/** How much of the start of an input is looked at to say what it is. */
export const SNIFF_LENGTH = 4096

const JSON_START = /^\s*(?:\{\s*["}]|\[\s*(?:[[{"\]]|(?:-?[\d.]+|true|false|null)\s*(?:,|\]\s*$)))/
const HTML_START = /^\s*(?:<!--(?:(?!-->)[^])*-->\s*)*<(?:!doctype\s+html|html)[\s>]/i

/** Whether the start of an input, as a byte string, is that of a web page and does not claim to be XHTML. */
export function looksLikeHtml(head: string): boolean {
  return HTML_START.test(head) && !head.includes('http://www.w3.org/1999/xhtml')
}

/** The fault for a web page where XML was expected. */
export function htmlFault(head: string, at: number): Fault {
  const title = /<title>\s*([ -;=-~]{1,80}?)\s*</i.exec(head)?.[1]
  const message = `The input is an HTML page${title ? ` titled "${title}"` : ''}, not XML`
  return { code: 'NOT_XML', message, at }
}

function looksLikeCsv(head: string): boolean {
  const lines = head
    .replace(/"[^"]*"/g, '')
    .split(/\r\n?|\n/, 3)
    .filter(Boolean)
    .slice(0, 2)
  return [',', ';', '\t'].some((delimiter) => {
    const [first, second] = lines.map((line) => line.split(delimiter).length)
    return first > 1 && second === first
  })
}

const PACKED_STARTS: [name: string, start: string][] = [
  ['gzip data', '\x1f\x8b'],
  ['xz data', '\xfd7zXZ'],
  ['zstd data', '\x28\xb5\x2f\xfd'],
  ...[...'123456789'].map((level): [string, string] => ['bzip2 data', `BZh${level}1AY&SY`]),
  ['a zip archive', 'PK\x03\x04'],
  ['a 7z archive', '7z\xbc\xaf'],
]

/** Names an input that has not been unpacked. Null if it is not such, and undefined if its start is too short to tell. */
export function packedFault(head: string, at: number): Fault | null | undefined {
  const [name, start] = PACKED_STARTS.find(([, one]) => head.startsWith(one) || one.startsWith(head)) ?? []
  if (name === undefined || !head.startsWith(start as string)) return name === undefined ? null : undefined
  const hint = name.endsWith('data')
    ? 'Put the decompress() stage first.'
    : 'Give it to readRecords, convert or loadTables.'
  return { code: 'NOT_XML', message: `The input is ${name}, not XML`, at, hint }
}

/** Names an input that does not start with `<` and is plainly something else, as opposed to XML after some junk. */
export function notXmlFault(head: string, at: number): Fault | undefined {
  const named = (what: string, hint?: string): Fault => ({
    code: 'NOT_XML',
    message: `The input is ${what}, not XML`,
    at,
    hint,
  })
  if (/^(?:\xff\xfe|\xfe\xff|<\0|\0<)/.test(head)) return named('in UTF-16 or UTF-32', 'Put the decode() stage first.')
  if (head.startsWith('%PDF-')) return named('a PDF file')
  if (/^\s*<[A-Za-z_?!]/m.test(head) && !head.includes('\0')) return undefined
  if (JSON_START.test(head))
    return named('JSON', 'The csv, jsonl and parquet commands convert JSON. Add --from json or --from jsonl (from).')
  if (head.includes('<?xml')) return undefined
  const controls = head.replace(/^\0+(?=<)/, '').match(/[\0-\x08\x0e-\x1a]/g)?.length ?? 0
  if (controls > 2 && controls * 20 > head.length && !/<\/\w+>/.test(head)) return named('binary data')
  return looksLikeCsv(head) && !/^[^\n]*<\w/.test(head) ? named('CSV') : undefined
}
