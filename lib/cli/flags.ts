// The flags, in groups. Each is a library option's name in kebab case; `parse` makes the option's value of its text.
import { UsageError } from '../core/errors.js'
import { INFERENCE_OPTIONS, LIMIT_OPTIONS, RECORD_OPTIONS, REPAIR_OPTIONS } from '../core/options.js'
import { splitOutsideBrackets } from '../paths/parse.js'
import { printable } from '../text/printable.js'

/** A flag: how it is written, what it does, and how its text is read. `earlier` is the value of a use before. */
export type Flag = [usage: string, help: string, parse?: (text: string, earlier: unknown) => unknown]

/** Flags under a heading of the help. */
export type FlagGroup = [heading: string, flags: Flag[]]

const UNITS: Record<string, number> = { '': 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 }

// Text that is no number stays text, for the library to refuse by name.
const number = (text: string): unknown => (/^\d+$/.test(text) ? Number(text) : text)

const seconds = (text: string): unknown => (/^\d*\.?\d+$/.test(text) ? Number(text) : text)

function size(text: string): unknown {
  const [, digits, unit] = /^(\d+)\s*([kmg]?)(?:i?b)?$/i.exec(text) ?? []
  return digits === undefined ? text : Number(digits) * UNITS[unit.toLowerCase()]
}

function list(text: string, earlier: unknown): string[] {
  return [
    ...(Array.isArray(earlier) ? (earlier as string[]) : []),
    ...splitOutsideBrackets(text, ',').map((item) => item.trim()),
  ]
}

/** Unlike paths, words may have a quote or a bracket by itself. */
const words = (text: string, earlier: unknown): unknown =>
  [earlier ?? [], text.split(',').map((word) => word.trim())].flat()

const repeatable = (text: string, earlier: unknown): unknown => (earlier === undefined ? text : [earlier, text].flat())

function pairs(separator: 'first' | 'last'): Flag[2] {
  return (text, earlier) => {
    const entries = list(text, undefined).map((item) => {
      const at = separator === 'first' ? item.indexOf('=') : item.lastIndexOf('=')
      if (at < 1) throw new UsageError(`Expected NAME=VALUE, not ${printable(item)}`)
      return [item.slice(0, at), item.slice(at + 1)]
    })
    return { ...(earlier as object), ...(Object.fromEntries(entries) as object) }
  }
}

function shard(text: string): unknown {
  const [, index, count] = /^(\d+)\/(\d+)$/.exec(text) ?? []
  if (index === undefined) throw new UsageError(`--shard takes INDEX/COUNT, such as 2/8, not ${printable(text)}`)
  return { index: Number(index), count: Number(count) }
}

const delimiter = (text: string): string => (text === 'tab' || text === '\\t' ? '\t' : text)

/** Every flag, by the name of its option. */
export const FLAGS = {
  output: ['-o, --output <file>', 'write here, and not to standard output; .gz compresses'],
  outputParts: ['-o, --output <file>', 'the name for the parts: part.xml gives part-00001.xml; .gz compresses'],
  outputFolder: ['-o, --output <folder>', 'the folder for the tables'],
  outputTarget: ['-o, --output <target>', 'a SQLite file (.sqlite, .db), a postgres:// URL, or a folder'],
  dbSchema: ['--db-schema <name>', 'the PostgreSQL schema for the tables; it is made if need be'],
  lockTimeout: [
    '--lock-timeout <seconds>',
    'wait this long for another writer (default: 10 for load, 600 for sync)',
    seconds,
  ],
  format: ['--format <kind>', 'sqlite, parquet, parquet-dataset or csv (the default for a folder)'],
  outputDatabase: ['-o, --output <database>', 'a SQLite file (.sqlite, .db), or a postgres:// URL'],
  formatDatabase: ['--format <kind>', 'sqlite, for a file with another ending'],
  dryRun: ['--dry-run', 'read everything, say what would be written, and leave the target alone'],
  primaryKey: [
    '--primary-key <element=paths>',
    'a known key replaces its record: order=@id; once for each element',
    repeatable,
  ],
  newestBy: ['--newest-by <element=path>', 'the record with the greatest value stays: order=@updated', repeatable],
  hardDelete: [
    '--hard-delete <element=path[:keys]>',
    'the elements that announce a deletion: order=gone/id:.',
    repeatable,
  ],
  snapshot: ['--snapshot', 'remove the records with a primary key that these sources lack'],
  onChanged: ['--on-changed <action>', 'for a known name with new content: fail, replace or append'],
  append: ['--append', 'add to the tables that the target has'],
  mapping: ['--mapping <file>', 'take the tables from this file, and read in a single pass'],
  saveMapping: ['--save-mapping <file>', 'write the tables, columns and types here, as JSON'],
  onDrift: ['--on-drift <action>', 'if the input departs from the mapping: extend (the default) or fail'],
  markup: ['--markup <how>', 'for mixed content: text (the default), or keep for its inner XML'],
  ignoreNamespaces: ['--ignore-namespaces', 'let names that differ only in their namespace share tables'],
  selectNarrowing: ['-s, --select <path>', 'load only these elements and their ancestors'],
  exclude: ['--exclude <paths>', 'drop these elements or attributes', list],
  include: ['--include <pattern>', "read only these files of a folder or an archive, such as 'Posts.xml'", repeatable],
  select: ['-s, --select <path>', 'the record elements, such as item or /rss/channel/item; found if left out'],
  namespaces: ['--namespaces <prefix=uri,...>', 'prefixes for use in paths', pairs('first')],
  allowEmpty: ['--allow-empty', 'accept a selection that matches nothing'],
  offset: ['--offset <n>', 'skip this many records first', number],
  limit: ['--limit <n>', 'stop after this many records', number],
  from: ['--from <kind>', 'xml, json or jsonl; by default from the extension'],
  entities: ['--entities <how>', "expand, or name to keep a declared entity's name"],

  columns: ['-c, --columns <list>', "the fields to take, such as 'id=@id,customer/name'; ... for the usual ones", list],
  trim: ['--trim', 'trim white space from values'],
  repeated: ['--repeated <how>', 'what a repeated element gives: array, join, first, last or error'],
  separator: ['--separator <text>', 'between joined values (default: |)'],
  arrays: ['--arrays <paths>', 'paths that always give an array', list],
  explode: ['--explode <path>', 'one record for each occurrence of this child', repeatable],
  pairs: ['--pairs <name>', 'each such child names the sibling after it, as key does in a property list'],
  embedded: ['--embedded <path>', 'read the text of this field as XML', repeatable],
  ancestors: ['--ancestors', "add the ancestors' attributes and earlier single children"],
  pivot: ['--pivot <path:key=value>', "make columns of name-and-value children: 'field:@name=#text'", repeatable],
  nested: ['--nested', 'nested objects in place of paths'],
  types: [
    '--types <column=type,...>',
    'string, integer, number, decimal, boolean, date, day, base64, or as day:dd.MM.yyyy',
    pairs('last'),
  ],
  infer: ['--infer', 'give every record one shape, with the types that all the values have'],
  inference: ['--inference <mode>', "exact keeps each value's spelling, and loose its meaning"],
  nullValues: [
    '--null-values <words>',
    'words such as N/A that stand for null among numbers, dates or booleans',
    words,
  ],
  xsd: ['--xsd <file>', 'take the types, and what may repeat, from this XSD', repeatable],
  timeZone: ['--time-zone <zone>', 'the zone of a time without one, such as Europe/Oslo (default: UTC)'],
  decimalComma: ['--decimal-comma', 'typed numbers are written as 1.234,50'],
  stripPrefixes: ['--strip-prefixes', 'leave namespace prefixes out of names'],
  headers: ['--headers <style>', 'path, or snake for names that suit SQL'],
  sourceColumn: ['--source-column [name]', "add a column with each record's file (default name: source)"],
  dedupe: ['--dedupe [by]', 'drop repeated children: by content (the default), name, or a path such as @id'],
  removeEmpty: ['--remove-empty', 'drop empty elements'],
  schema: ['--schema <file>', 'check each record against an XSD (needs libxml2-wasm)'],

  header: ['--no-header', 'leave out the header row'],
  delimiter: ['-d, --delimiter <text>', 'between cells; tab for a tab', delimiter],
  lineEnding: ['--line-ending <kind>', 'lf or crlf'],
  quote: ['--quote <which>', 'needed, empty (also empty strings) or all'],
  bom: ['--bom', 'begin with a byte-order mark'],
  nullText: ['--null-text <text>', 'the text for null and absent values'],
  escapeFormulas: ['--no-escape-formulas', "exact values: put no ' before cells that a spreadsheet would run"],
  excel: ['--excel', 'byte-order mark, CRLF and the formula guard'],

  root: ['--root <name>', 'the element that wraps the others'],
  recordName: ['--record-name <name>', 'the element for each JSON record (default: record)'],
  declaration: ['--no-declaration', 'leave out the XML declaration'],
  indent: ['--indent [spaces]', 'put each child element on its own line', number],
  selfClosing: ['--no-self-closing', 'write <a></a> in place of <a/>'],
  cdata: ['--cdata [names]', 'write text as CDATA: where it has markup characters, or in these elements', list],
  escapeQuotes: ['--escape-quotes', 'escape both kinds of quote everywhere'],
  escapeChars: ['--escape-chars <chars>', 'write these characters as references'],
  ascii: ['--ascii', 'write everything beyond ASCII as references'],

  strict: ['--strict', 'repair nothing: refuse input that is not well-formed'],
  fragments: ['--fragments', 'accept several root elements even when strict'],
  encoding: ['--encoding <name>', 'the true encoding, whatever the input says'],
  invalidChars: ['--invalid-chars <action>', 'remove (the default), replace, encode or error'],
  textOnly: ['--text-only <names>', 'elements whose content is text, whatever it looks like', list],
  wrappedAt: ['--wrapped-at <n>', 'join lines that were broken after this many characters, such as 2033', number],
  onError: ['--on-error <action>', 'fail (the default), or skip a record that cannot be repaired'],
  onFileError: ['--on-file-error <action>', 'fail (the default), or skip a file that is empty, cut off or unreadable'],
  rejects: ['--rejects <file>', 'skip such records, and keep them here as JSON Lines'],
  problems: ['--problems <file>', 'write every problem here as JSON Lines'],
  maxProblems: ['--max-problems <n>', 'fail if there are more problems than this', number],

  jobs: ['-j, --jobs <n>', 'threads (default: 1)', number],
  shardDataset: ['--shard <index/count>', 'load one share of the documents into a parquet-dataset', shard],
  shard: ['--shard <index/count>', 'convert one part of a plain file or of many documents, for merge', shard],
  rowsPerFile: ['--rows-per-file <n>', 'write numbered parts', number],
  maxBytes: ['--max-bytes <size>', 'the largest size of a part, such as 50M', size],
  tempDir: ['--temp-dir <folder>', 'where rows and piped archives wait'],
  summary: ['--summary <file>', 'write the counts here as JSON'],
  config: ['--config <file>', 'read options from JSON; flags win over it'],
  quiet: ['-q, --quiet', 'print only errors'],
  all: ['--all', 'read the whole input, and not only the first 50 MB'],
  mermaid: ['--mermaid', 'draw the tables that load would make, as a Mermaid ER diagram'],
  json: ['--json', 'print JSON'],

  maxRecordSize: ['--max-record-size <size>', 'default: 256M', size],
  maxDepth: ['--max-depth <n>', 'default: 1000', number],
  maxAttributes: ['--max-attributes <n>', 'on one element; default: 10000', number],
  maxColumns: ['--max-columns <n>', 'default: 10000', number],
  maxEntityDepth: ['--max-entity-depth <n>', 'default: 40', number],
  maxEntityRatio: ['--max-entity-ratio <n>', 'expanded to read bytes; default: 100', number],
  maxLookahead: ['--max-lookahead <size>', 'read past a missing end before giving up on it; default: 16M', size],
} satisfies Record<string, Flag>

type FlagName = keyof typeof FLAGS

/** The flags that several groups share. */
export const PROBLEM_FLAGS = ['onError', 'rejects', 'problems', 'maxProblems'] as const

/** A group of flags, by the names of their options. */
export function group(heading: string, ...names: (FlagName | readonly FlagName[])[]): FlagGroup {
  return [heading, names.flat().map((name) => FLAGS[name] as Flag)]
}

/** The groups that several commands share. */
export const GROUPS = {
  input: group(
    'Input and output:',
    'output',
    'include',
    'select',
    'namespaces',
    'allowEmpty',
    'offset',
    'limit',
    'from',
    'entities',
  ),
  elements: group('Elements:', 'dedupe', 'removeEmpty', 'schema'),
  records: group(
    'Records:',
    ...RECORD_OPTIONS.filter((name) => name !== 'namespaces'),
    'infer',
    INFERENCE_OPTIONS,
    'sourceColumn',
  ),
  tables: group('Tables:', ['mapping', 'saveMapping', 'onDrift', 'types'], INFERENCE_OPTIONS, [
    'timeZone',
    'decimalComma',
    'trim',
    'markup',
    'ignoreNamespaces',
    'pivot',
    'maxColumns',
  ]),
  repairs: group('Broken input:', 'strict', 'fragments', REPAIR_OPTIONS, 'onFileError', PROBLEM_FLAGS),
  batch: group('Batch work:', 'jobs', 'shard', 'rowsPerFile', 'tempDir', 'summary', 'config', 'quiet'),
  limits: group('Limits:', ...LIMIT_OPTIONS),
}
