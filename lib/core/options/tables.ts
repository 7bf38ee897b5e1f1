// The options that say how whole documents become tables.
import { isPlainObject } from '../objects.js'
import { check, countOrShare, either, flag, mapOf, oneOf, oneOrMore, text } from './checks.js'
import type { Options } from './option.js'

const byElement = either(oneOrMore(text), mapOf('an object of elements and paths', oneOrMore(text)))

/** The options that only `loadTables` and its kin have. */
export const LOADING = {
  markup: {
    check: oneOf('text', 'keep'),
    flag: ['--markup <how>', 'for mixed content: text (the default), or keep for its inner XML'],
  },
  ignoreNamespaces: {
    check: flag,
    flag: ['--ignore-namespaces', 'let names that differ only in their namespace share tables'],
  },
  mapping: {
    check: either(text, check('the contents of a mapping file', isPlainObject)),
    flag: ['--mapping <file>', 'take the tables, their names and their types from this file'],
  },
  saveMapping: { check: text, flag: ['--save-mapping <file>', 'write the tables, columns and types here, as JSON'] },
  append: { check: flag, flag: ['--append', 'add the documents that the target has not had'] },
  replace: {
    check: flag,
    flag: ['--replace', 'start again, even if sync, appends or another kind of document filled the target'],
  },
  onDrift: {
    check: oneOf('extend', 'fail'),
    flag: ['--on-drift <action>', 'if the input departs from the mapping: extend (the default) or fail'],
  },
  lockTimeout: {
    check: check('a number of seconds from 0', (value) => typeof value === 'number' && value >= 0),
    flag: [
      '--lock-timeout <seconds>',
      'wait this long for another writer (default: 10 for load, 600 for sync)',
      'seconds',
    ],
  },
  dbSchema: {
    check: text,
    flag: ['--db-schema <name>', 'the PostgreSQL schema for the tables; it is made if need be'],
  },
  dryRun: {
    check: flag,
    flag: ['--dry-run', 'read everything, say what would be written, and leave the target alone'],
  },
} satisfies Options

/** The options that only `syncTables` has. */
export const SYNCING = {
  primaryKey: {
    check: byElement,
    flag: [
      '--primary-key <element=paths>',
      'a known key replaces its record: order=@id; once for each element',
      'repeatable',
    ],
  },
  newestBy: {
    check: byElement,
    flag: ['--newest-by <element=path>', 'the record with the greatest value stays: order=@updated', 'repeatable'],
  },
  hardDelete: {
    check: byElement,
    flag: [
      '--hard-delete <element=path[:keys]>',
      'the elements that announce a deletion: order=gone/id:.',
      'repeatable',
    ],
  },
  snapshot: { check: flag, flag: ['--snapshot', 'remove the records with a primary key that these sources lack'] },
  maxDeletes: {
    check: countOrShare,
    flag: [
      '--max-deletes <n>',
      'fail if more records than this, or than a share such as 10%, would leave a table',
      'countOrShare',
    ],
  },
  order: {
    check: oneOf('name', 'time', 'arrival'),
    flag: ['--order <by>', 'which document is newer, where that is in doubt: name, time or arrival'],
  },
  onChanged: {
    check: oneOf('fail', 'replace', 'append'),
    flag: ['--on-changed <action>', 'for a known name with new content: fail, replace or append'],
  },
} satisfies Options
