import { callback, dedupeKey, flag, invalidChars, oneOf, positive, text } from './checks.js'
import type { Options } from './option.js'

/** The options of single stages and functions, and of the reader. */
export const OTHERS = {
  action: { check: invalidChars },
  all: { check: flag, flag: ['--all', 'read the whole input, and not only the first 50 MB'] },
  as: { check: oneOf('text', 'attribute', 'cdata', 'base64') },
  by: { check: dedupeKey },
  concurrency: { check: positive },
  deep: { check: flag },
  ignoreComments: { check: flag },
  ignoreProcessingInstructions: { check: flag },
  ignoreWhitespace: { check: flag },
  into: { check: text },
  keep: { check: oneOf('first', 'last') },
  maxBytes: { check: positive, flag: ['--max-bytes <size>', 'the largest size of a part, such as 50M', 'size'] },
  maxValueSize: { check: positive },
  numbers: { check: oneOf('auto', 'string') },
  positioning: { check: oneOf('stay', 'dotnet') },
  prohibitDtd: { check: flag },
  repair: { check: flag },
  trailer: { check: callback },
} satisfies Options
