// The form in which each option is declared.
import type { Check } from './checks.js'

/** How the command line makes a value of a flag's text. `cli/flag-parsers.ts` has a function for each. */
export type FlagSyntax =
  | 'number'
  | 'countOrShare'
  | 'seconds'
  | 'size'
  | 'list'
  | 'words'
  | 'repeatable'
  | 'namespaces'
  | 'types'
  | 'shard'
  | 'delimiter'

/** A flag: how it is written, what it does, and how its text is read unless it stays a string. */
export type Flag = readonly [usage: string, help: string, syntax?: FlagSyntax]

/** An option. It has the same name and takes the same values wherever it appears. */
export interface Option {
  check: Check
  /** Present if the command line has it. The flag is its name in kebab case. */
  flag?: Flag
}

/** Options by their names. */
export type Options = Record<string, Option>
