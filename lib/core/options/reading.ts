// The options that say how a source is found and read, and how a job is watched.
import { isLocalName } from '../../text/names.js'
import { isPlainObject } from '../objects.js'
import {
  callback,
  check,
  count,
  countOrShare,
  dedupeKey,
  either,
  flag,
  hasKeys,
  invalidChars,
  isCount,
  list,
  mapOf,
  oneOf,
  oneOrMore,
  positive,
  text,
} from './checks.js'
import type { Options } from './option.js'

const isStandardSchema = (value: unknown): boolean =>
  typeof (value as { '~standard'?: { validate?: unknown } } | null)?.['~standard']?.validate === 'function'
const isShard = (one: unknown): boolean =>
  hasKeys(one, 'count,index') &&
  isCount(one.index, 1) &&
  one.count !== Infinity &&
  isCount(one.count, Number(one.index))

/** The options of `Limits`. */
export const LIMITS = {
  maxRecordSize: { check: positive, flag: ['--max-record-size <size>', 'default: 256M', 'size'] },
  maxDepth: { check: positive, flag: ['--max-depth <n>', 'default: 1000', 'number'] },
  maxAttributes: { check: positive, flag: ['--max-attributes <n>', 'on one element; default: 10000', 'number'] },
  maxEntityDepth: { check: positive, flag: ['--max-entity-depth <n>', 'default: 40', 'number'] },
  maxEntityRatio: {
    check: positive,
    flag: ['--max-entity-ratio <n>', 'expanded to read bytes; default: 100', 'number'],
  },
  maxLookahead: {
    check: positive,
    flag: ['--max-lookahead <size>', 'read past a missing end before giving up on it; default: 16M', 'size'],
  },
} satisfies Options

/** The options of `ErrorOptions`. */
export const ERRORS = {
  onProblem: { check: callback },
  onError: {
    check: oneOf('fail', 'skip'),
    flag: ['--on-error <action>', 'fail (the default), or skip a record that cannot be repaired'],
  },
  onReject: { check: callback },
} satisfies Options

/** The options of `RepairChoices`. */
export const REPAIRS = {
  encoding: { check: text, flag: ['--encoding <name>', 'the true encoding, whatever the input says'] },
  invalidChars: {
    check: invalidChars,
    flag: [
      '--invalid-chars <action>',
      'remove, replace, encode or error; by default a separator becomes a space, and others go',
    ],
  },
  textOnly: {
    check: list,
    flag: ['--text-only <names>', 'elements whose content is text, whatever it looks like', 'list'],
  },
  wrappedAt: {
    check: check('a whole number from 0 to 1,000,000', (value) => isCount(value, 0) && (value as number) <= 1e6),
    flag: [
      '--wrapped-at <n>',
      'join lines that were broken after this many characters; 0 keeps every line break',
      'number',
    ],
  },
} satisfies Options

/** What `InputOptions` adds to the repairs and the limits. */
export const INPUT = {
  strict: { check: flag, flag: ['--strict', 'repair nothing: refuse input that is not well-formed'] },
  fragments: { check: flag, flag: ['--fragments', 'accept several root elements even when strict'] },
  entities: {
    check: oneOf('expand', 'name'),
    flag: ['--entities <how>', "expand, or name to keep a declared entity's name"],
  },
} satisfies Options

/** The options of `SelectOptions`. */
export const SELECTION = {
  select: {
    check: text,
    flag: ['-s, --select <path>', 'the record elements, such as item or /rss/channel/item; found if left out'],
  },
  namespaces: {
    check: check(
      'an object of prefixes and namespaces',
      (value) => mapOf('', text).accepts(value) && Object.keys(value as object).every(isLocalName),
    ),
    flag: ['--namespaces <prefix=uri,...>', 'prefixes for use in paths', 'namespaces'],
  },
  allowEmpty: { check: flag, flag: ['--allow-empty', 'accept a selection that matches nothing'] },
} satisfies Options

/** What `RunOptions` adds to `ErrorOptions`. */
export const RUN = {
  problems: { check: text, flag: ['--problems <file>', 'write every problem here as JSON Lines'] },
  rejects: { check: text, flag: ['--rejects <file>', 'skip such records, and keep them here as JSON Lines'] },
  maxProblems: { check: count, flag: ['--max-problems <n>', 'fail if there are more problems than this', 'number'] },
  maxRejects: {
    check: countOrShare,
    flag: [
      '--max-rejects <n>',
      'skip this many bad records, or a share such as 5%, and fail beyond that',
      'countOrShare',
    ],
  },
  onProgress: { check: callback },
  signal: { check: check('an AbortSignal', (value) => value instanceof AbortSignal) },
} satisfies Options

/** The options of `ElementTransformOptions`. */
export const ELEMENT_TRANSFORMS = {
  schema: {
    check: either(
      text,
      check('bytes', (value) => value instanceof Uint8Array),
    ),
    flag: ['--schema <file>', 'check each record against an XSD (needs libxml2-wasm)'],
  },
  dedupe: {
    check: either(flag, dedupeKey, check('the options of dedupeChildren', isPlainObject)),
    flag: ['--dedupe [by]', 'drop repeated children: by content (the default), name, or a path such as @id'],
  },
  removeEmpty: { check: flag, flag: ['--remove-empty', 'drop empty elements'] },
} satisfies Options

/** The options of `FileOptions`. */
export const FILES = {
  include: {
    check: oneOrMore(text),
    flag: ['--include <pattern>', "read only these files of a folder or an archive, such as 'Posts.xml'", 'repeatable'],
  },
  onFileError: {
    check: oneOf('fail', 'skip'),
    flag: ['--on-file-error <action>', 'fail (the default), or skip a file that is empty, cut off or unreadable'],
  },
  stallTimeout: {
    check: check('a number of seconds above 0', (value) => typeof value === 'number' && value > 0),
    flag: ['--stall-timeout <seconds>', 'wait this long for the next bytes of a URL (default: 60)', 'seconds'],
  },
  tempDir: { check: text, flag: ['--temp-dir <folder>', 'where rows and piped archives wait'] },
} satisfies Options

/** Further options that several jobs have. */
export const JOBS = {
  offset: { check: count, flag: ['--offset <n>', 'skip this many records first', 'number'] },
  limit: { check: count, flag: ['--limit <n>', 'stop after this many records', 'number'] },
  from: {
    check: oneOf('xml', 'json', 'jsonl'),
    flag: ['--from <kind>', 'xml, json or jsonl; by default from the extension'],
  },
  sourceColumn: {
    check: either(flag, text),
    flag: ['--source-column [name]', "add a column with each record's file (default name: source)"],
  },
  validate: { check: check('a Standard Schema, such as Zod makes', isStandardSchema) },
  format: {
    check: oneOf('csv', 'jsonl', 'xml', 'parquet', 'parquet-dataset', 'sqlite'),
    flag: ['--format <kind>', 'sqlite, parquet, parquet-dataset or csv (the default for a folder)'],
  },
  jobs: {
    check: check('a whole number from 1 to 256', (value) => isCount(value, 1) && (value as number) <= 256),
    flag: ['-j, --jobs <n>', 'threads (default: 1)', 'number'],
  },
  shard: {
    check: check('{ index, count } with an index from 1 to count', isShard),
    flag: ['--shard <index/count>', 'convert one part of a plain file or of many documents, for merge', 'shard'],
  },
  rowsPerFile: { check: positive, flag: ['--rows-per-file <n>', 'write numbered parts', 'number'] },
  summary: { check: text, flag: ['--summary <file>', 'write the counts here as JSON'] },
  onSummary: { check: callback },
} satisfies Options
