const REPAIR = 'This can be repaired. Leave out --strict (strict: true). `xml-sluice repair` writes a repaired copy.'
const SKIP = "Use --rejects FILE (rejects) or --on-error skip (onError: 'skip') to skip such records and continue."
const ENCODING = 'Name the true encoding with --encoding (encoding), which the decode() stage also takes.'
const raise = (flag: string, option: string): string => `If the input is well-formed, raise ${flag} (${option}).`

/** Every code of a problem or an error, with the hint that an error carries. */
export const HINTS = {
  EMPTY_INPUT: 'Check that the download or the command before this one succeeded.',
  NOT_XML: 'Check the path, and what the server or the command before this one really sent.',
  UNSUPPORTED_COMPRESSION: 'Unpack it through a pipe.',
  BAD_GZIP: 'Fetch the file again; `gzip -t` tests it.',
  BAD_ARCHIVE: 'Fetch the file again. To go on past it, use --on-file-error skip (onFileError).',
  BAD_CHECKSUM: 'Fetch it again. From a file, and not a pipe or a 7z, it is checked first and can be skipped.',
  TRAILING_TEXT: 'Check that whatever wrote the file added nothing that matters.',
  UNREADABLE_FILE: 'Check the path and its permissions.',
  FILE_SKIPPED: 'Fetch the file again, and read it by itself.',
  TRUNCATED: 'Fetch the file again. To keep the records before the cut, use --on-file-error skip (onFileError).',
  BAD_JSON: 'Check --from (from), and --select (select) for an array below the top.',

  UNKNOWN_ENCODING: ENCODING,
  WRONG_ENCODING: ENCODING,

  UNDECODABLE_BYTES: ENCODING,
  INVALID_UTF8: ENCODING,
  INVALID_CHAR:
    'Choose remove, replace or encode with --invalid-chars (invalidChars, or action of validateChars), without --strict.',
  SURROGATE_PAIR: REPAIR,

  BARE_AMPERSAND: REPAIR,
  HTML_ENTITY: REPAIR,
  UNKNOWN_ENTITY: REPAIR,
  BAD_ENTITY: REPAIR,
  STRAY_LESS_THAN: REPAIR,
  STRAY_CDATA_END: REPAIR,
  MARKUP_IN_ATTRIBUTE: REPAIR,
  MARKUP_IN_TEXT_ONLY: REPAIR,

  JUNK_OUTSIDE_ROOT: REPAIR,
  BAD_DECLARATION: REPAIR,
  EXTRA_DECLARATION: REPAIR,
  EXTRA_DOCTYPE: REPAIR,
  BAD_DTD: REPAIR,
  BAD_TAG: REPAIR,
  UNQUOTED_ATTRIBUTE: REPAIR,
  VALUELESS_ATTRIBUTE: REPAIR,
  JOINED_ATTRIBUTES: REPAIR,
  BAD_ELEMENT_NAME: REPAIR,
  BAD_ATTRIBUTE_NAME: REPAIR,
  DUPLICATE_ATTRIBUTE: REPAIR,
  UNDECLARED_PREFIX: REPAIR,
  DOUBLE_HYPHEN: REPAIR,
  MISMATCHED_END_TAG: REPAIR,
  STRAY_END_TAG: REPAIR,
  UNCLOSED_CHILD: REPAIR,

  MULTIPLE_ROOTS:
    'To repair it, name an element to wrap them in with --root (root). To read it, use --fragments (fragments).',
  DTD_PROHIBITED: 'Leave out prohibitDtd to read it.',
  BAD_NAMESPACE: SKIP,
  WRAPPED_LINES: 'Join the lines with --wrapped-at (wrappedAt).',
  AMBIGUOUS_MARKUP: `If it is text, name its element with --text-only (textOnly). ${SKIP}`,
  DAMAGED_RECORD: SKIP,
  DOCUMENT_RESTARTED: `Fetch the file again, or accept records that may come twice: ${SKIP}`,
  UNREADABLE_TAG: SKIP,
  UNCLOSED_RECORD: SKIP,
  UNCLOSED_SECTION: SKIP,
  UNCLOSED_QUOTE: SKIP,
  RECORD_SKIPPED: SKIP,

  RECORD_TOO_LARGE: `Select a smaller element. ${raise('--max-record-size', 'maxRecordSize')}`,
  TOO_DEEP: raise('--max-depth', 'maxDepth'),
  TOO_MANY_ATTRIBUTES: raise('--max-attributes', 'maxAttributes'),
  TOO_MANY_COLUMNS: `Name the columns with --columns (columns). ${raise('--max-columns', 'maxColumns')}`,
  ENTITY_TOO_DEEP: raise('--max-entity-depth', 'maxEntityDepth'),
  ENTITY_TOO_LARGE: raise('--max-entity-ratio', 'maxEntityRatio'),
  NAME_TOO_LONG: SKIP,
  TOO_MANY_PROBLEMS: 'See them with --problems FILE (problems), or raise --max-problems (maxProblems).',
  TOO_MANY_REJECTS: 'See them with --rejects FILE (rejects), or raise --max-rejects (maxRejects).',
  VALUE_TOO_LARGE: 'Read it with readValueChunks(), or raise maxValueSize.',

  NO_MATCH: 'Change --select (select), or accept an empty result with --allow-empty (allowEmpty).',
  PASSED_OVER: 'Name the records with --select (select).',
  COLUMN_NOT_FOUND: '`xml-sluice inspect` lists the paths that exist.',
  LATE_ANCESTOR_CHILD: 'Select the ancestor, and name the records with --explode (explode).',
  ANCESTOR_TOO_LARGE: 'Use readRecords or convert, which keep exactly what the columns need.',
  REPEATED_VALUE: `Choose another --repeated (repeated). ${SKIP}`,
  BAD_VALUE: `Change --types (types). ${SKIP}`,
  TIME_TRUNCATED: 'To keep every digit, declare the column a string with --types (types).',
  SPELLING_LOST: 'To keep each value as it was written, declare the column a string with --types (types).',
  XSD_INCOMPLETE: 'Put the file beside the schema.',
  XSD_UNUSED: 'If it is for another version of their namespace, use --ignore-namespaces (ignoreNamespaces).',
  KEY_CLASH: 'Rename one of the keys.',
  FORMULA_ESCAPED: 'For exact values, use --no-escape-formulas (escapeFormulas: false).',
  EXCEL_LIMIT: 'Split it with --rows-per-file (rowsPerFile), or choose fewer columns.',
  HEADER_TOO_LARGE: 'If it holds records too, add them to --select (select).',

  DUPLICATE_DROPPED: 'Leave out dedupeChildren() if identical children are meant.',
  SCHEMA_INVALID: SKIP,
  RECORD_INVALID: SKIP,
  UNWRITABLE: 'Clean the value with removeInvalidChars, or the name with encodeName.',
  BAD_SHARDS: 'Run every shard with the same input, count and options, and give them all to merge.',
  BAD_TARGET: 'Check the target, or choose another.',
  MAPPING_DRIFT: 'Let the tables grow with --on-drift extend (onDrift), or drop the path with --exclude (exclude).',
  DOCUMENT_CHANGED: 'Say with --on-changed (onChanged) whether its rows replace the earlier ones or are appended.',
  BAD_KEY: `Check --primary-key (primaryKey). ${SKIP}`,
  BAD_SNAPSHOT: 'Fetch it again, or load what is there without --snapshot (snapshot).',
  UNKNOWN_ORDER: 'Say how the documents are ordered, with --order name, time or arrival (order). That is stored.',
  READER_MISUSE: 'Check nodeType first, or move with moveToContent or readToFollowing.',
} as const

const STAGE_HINTS: Partial<Record<string, string>> = {
  [REPAIR]: 'This can be repaired: put the repair() stage before this one.',
  [SKIP]: "Give the stage onReject or onError: 'skip' to skip such records and continue.",
  [ENCODING]: 'Put the decode() or repair() stage first, with the true encoding as its option if need be.',
  [HINTS.INVALID_CHAR]:
    "Put validateChars({ action: 'remove' }) or repair() before this stage, or choose that action for it.",
  [HINTS.TRUNCATED]: 'Fetch the file again.',
  [HINTS.BAD_ARCHIVE]: 'Fetch the file again.',
}

/** A hint for the user of a stage, who has options but no flags. */
export function hintForStage(hint: string): string {
  if (hint.includes('--from json')) return 'Read it with the jsonToRecord() stage.'
  return (STAGE_HINTS[hint] ?? hint.replace(SKIP, STAGE_HINTS[SKIP] as string)).replace(
    /--[a-z-]+(?: [A-Z]+| \d+)? \((\w+)\)/g,
    'the option $1',
  )
}

/** A hint for the user of a function whose repairs are off unless its option `repair` is set. */
export function hintForStrictCaller(hint: string): string {
  return hint === REPAIR || hint === HINTS.INVALID_CHAR
    ? 'This can be repaired: set the option repair.'
    : hint === ENCODING
      ? 'Name the true encoding with the option encoding.'
      : hint === SKIP
        ? 'Correct the input.'
        : hintForStage(hint)
}

/** The stable name of a kind of problem or error. */
export type Code = keyof typeof HINTS
