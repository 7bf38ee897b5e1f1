// The options that say how records and elements are written.
import { isLocalName } from '../../text/names.js'
import { anyText, cellSafe, check, either, flag, isCount, isText, list, name, oneOf } from './checks.js'
import type { Options } from './option.js'

/** The options of `CsvOptions`, but for `tempDir`. */
export const CSV = {
  header: { check: flag, flag: ['--no-header', 'leave out the header row'] },
  delimiter: {
    check: cellSafe('a string without quotes or line ends', 1),
    flag: ['-d, --delimiter <text>', 'between cells; tab for a tab', 'delimiter'],
  },
  lineEnding: { check: oneOf('lf', 'crlf'), flag: ['--line-ending <kind>', 'lf or crlf'] },
  quote: {
    check: oneOf('needed', 'empty', 'all'),
    flag: ['--quote <which>', 'needed, empty (also empty strings) or all'],
  },
  bom: { check: flag, flag: ['--bom', 'begin with a byte-order mark'] },
  nullText: {
    check: cellSafe('a string without quotes or line ends', 0),
    flag: ['--null-text <text>', 'the text for null and absent values'],
  },
  escapeFormulas: {
    check: flag,
    flag: ['--no-escape-formulas', "exact values: put no ' before cells that a spreadsheet would run"],
  },
  excel: { check: flag, flag: ['--excel', 'byte-order mark, CRLF and the formula guard'] },
} satisfies Options

/** The options of `XmlOptions`. */
export const XML = {
  root: {
    check: check('an XML name without a prefix', (value) => isText(value) && isLocalName(value)),
    flag: ['--root <name>', 'the element that wraps the others'],
  },
  declaration: { check: flag, flag: ['--no-declaration', 'leave out the XML declaration'] },
  indent: {
    check: either(
      flag,
      check('a number of spaces up to 16', (value) => isCount(value, 0) && (value as number) <= 16),
      check('a string of spaces or tabs', (value) => typeof value === 'string' && /^[ \t]*$/.test(value)),
    ),
    flag: ['--indent [spaces]', 'put each child element on its own line', 'number'],
  },
  selfClosing: { check: flag, flag: ['--no-self-closing', 'write <a></a> in place of <a/>'] },
  cdata: {
    check: either(flag, list),
    flag: ['--cdata [names]', 'write text as CDATA: where it has markup characters, or in these elements', 'list'],
  },
  escapeQuotes: { check: flag, flag: ['--escape-quotes', 'escape both kinds of quote everywhere'] },
  escapeChars: { check: anyText, flag: ['--escape-chars <chars>', 'write these characters as references'] },
  ascii: { check: flag, flag: ['--ascii', 'write everything beyond ASCII as references'] },
} satisfies Options

/** The options that only `convert` has. */
export const CONVERSION = {
  infer: { check: flag, flag: ['--infer', 'give every record one shape, with the types that all the values have'] },
  recordName: { check: name, flag: ['--record-name <name>', 'the element for each JSON record (default: record)'] },
  end: { check: flag },
} satisfies Options
