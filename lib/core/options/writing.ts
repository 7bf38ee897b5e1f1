// The options that say how records and elements are written.
import { isLocalName } from '../../text/names.js'
import { anyText, cellSafe, check, either, flag, isCount, isText, list, name, oneOf } from './checks.js'
import { AFTER_MAPPING, ALL_PATHS, type Options } from './option.js'

/** The options of `CsvOptions`, but for `tempDir`. */
export const CSV = {
  header: { check: flag, flag: ['--no-header', 'leave out the header row'], fastPaths: ALL_PATHS },
  delimiter: {
    check: cellSafe('a string without quotes or line ends', 1),
    flag: ['-d, --delimiter <text>', 'between cells; tab for a tab', 'delimiter'],
    fastPaths: ALL_PATHS,
  },
  lineEnding: { check: oneOf('lf', 'crlf'), flag: ['--line-ending <kind>', 'lf or crlf'], fastPaths: ALL_PATHS },
  quote: {
    check: oneOf('needed', 'empty', 'all'),
    flag: ['--quote <which>', 'needed, empty (also empty strings) or all'],
    fastPaths: ALL_PATHS,
  },
  bom: { check: flag, flag: ['--bom', 'begin with a byte-order mark'], fastPaths: ALL_PATHS },
  nullText: {
    check: cellSafe('a string without quotes or line ends', 0),
    flag: ['--null-text <text>', 'the text for null and absent values'],
    fastPaths: ALL_PATHS,
  },
  escapeFormulas: {
    check: flag,
    flag: ['--no-escape-formulas', "exact values: put no ' before cells that a spreadsheet would run"],
    fastPaths: ALL_PATHS,
  },
  excel: { check: flag, flag: ['--excel', 'byte-order mark, CRLF and the formula guard'], fastPaths: ALL_PATHS },
} satisfies Options

/** The options of `XmlOptions`. */
export const XML = {
  root: {
    check: check('an XML name without a prefix', (value) => isText(value) && isLocalName(value)),
    flag: ['--root <name>', 'the element that wraps the others'],
    fastPaths: ALL_PATHS,
  },
  declaration: { check: flag, flag: ['--no-declaration', 'leave out the XML declaration'], fastPaths: ALL_PATHS },
  indent: {
    check: either(
      flag,
      check('a number of spaces up to 16', (value) => isCount(value, 0) && (value as number) <= 16),
      check('a string of spaces or tabs', (value) => typeof value === 'string' && /^[ \t]*$/.test(value)),
    ),
    flag: ['--indent [spaces]', 'put each child element on its own line', 'number'],
    fastPaths: AFTER_MAPPING,
  },
  selfClosing: { check: flag, flag: ['--no-self-closing', 'write <a></a> in place of <a/>'], fastPaths: AFTER_MAPPING },
  cdata: {
    check: either(flag, list),
    flag: ['--cdata [names]', 'write text as CDATA: where it has markup characters, or in these elements', 'list'],
    fastPaths: AFTER_MAPPING,
  },
  escapeQuotes: {
    check: flag,
    flag: ['--escape-quotes', 'escape both kinds of quote everywhere'],
    fastPaths: AFTER_MAPPING,
  },
  escapeChars: {
    check: anyText,
    flag: ['--escape-chars <chars>', 'write these characters as references'],
    fastPaths: AFTER_MAPPING,
  },
  ascii: { check: flag, flag: ['--ascii', 'write everything beyond ASCII as references'], fastPaths: AFTER_MAPPING },
} satisfies Options

/** The options that only `convert` has. */
export const CONVERSION = {
  infer: {
    check: flag,
    flag: ['--infer', 'give every record one shape, with the types that all the values have'],
    fastPaths: ALL_PATHS,
  },
  recordName: {
    check: name,
    flag: ['--record-name <name>', 'the element for each JSON record (default: record)'],
    fastPaths: ALL_PATHS,
  },
  end: { check: flag, fastPaths: ALL_PATHS },
} satisfies Options
