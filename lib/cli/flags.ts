// The flags, in groups. Most are declared with their option, in `core/options/`.
import {
  INFERENCE_OPTIONS,
  LIMIT_OPTIONS,
  OPTIONS,
  RECORD_OPTIONS,
  REPAIR_OPTIONS,
  type OptionName,
} from '../core/options.js'
import type { Flag } from '../core/options/option.js'

/** Flags under a heading of the help. */
export type FlagGroup = [heading: string, flags: Flag[]]

/** The flags that the library has no option for, and those that one command explains in its own way. */
const OWN_FLAGS = {
  output: ['-o, --output <file>', 'write here, and not to standard output; .gz compresses'],
  outputParts: ['-o, --output <file>', 'the name for the parts: part.xml gives part-00001.xml; .gz compresses'],

  outputTarget: ['-o, --output <target>', 'a SQLite file (.sqlite, .db), a postgres:// URL, or a folder'],
  formatOfFeed: ['--format <kind>', 'sqlite, or for a new folder csv, parquet or parquet-dataset'],
  selectNarrowing: ['-s, --select <path>', 'load only these elements and their ancestors'],
  shardDataset: ['--shard <index/count>', 'load one share of the documents into a parquet-dataset', 'shard'],
  config: ['--config <file>', 'read options from JSON; flags win over it'],
  quiet: ['-q, --quiet', 'print only errors'],
  log: ['--log <format>', 'json writes progress, problems and the outcome to standard error, one object a line'],
  mermaid: ['--mermaid', 'draw the tables that load would make, as a Mermaid ER diagram'],
  columnsDeclared: ['--columns', "print a declaration of the records' columns, for a script or a config file"],
  json: ['--json', 'print JSON'],
} satisfies Record<string, Flag>

type OptionWithFlag = { [Name in OptionName]: (typeof OPTIONS)[Name] extends { flag: Flag } ? Name : never }[OptionName]
type FlagName = keyof typeof OWN_FLAGS | OptionWithFlag

function flagOf(name: FlagName): Flag {
  return name in OWN_FLAGS ? OWN_FLAGS[name as keyof typeof OWN_FLAGS] : OPTIONS[name as OptionWithFlag].flag
}

/** The flags that several groups share. */
export const PROBLEM_FLAGS = ['onError', 'rejects', 'maxRejects', 'problems', 'maxProblems'] as const

/** A group of flags, by the names of their options. */
export function group(heading: string, ...names: (FlagName | readonly FlagName[])[]): FlagGroup {
  return [heading, names.flat().map(flagOf)]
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
  batch: group(
    'Batch work:',
    'jobs',
    'shard',
    'rowsPerFile',
    'stallTimeout',
    'tempDir',
    'summary',
    'log',
    'config',
    'quiet',
  ),
  limits: group('Limits:', ...LIMIT_OPTIONS),
}
