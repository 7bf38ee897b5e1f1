// The form in which each option is declared.
import type { Check } from './checks.js'

/**
 * - `kernelRows`: the kernel writes whole rows of CSV, JSON or XML, for the spool, or for a script's objects.
 * - `kernelCells`: the kernel extracts the fields of a record object, and the plain code does the rest.
 * - `directJson`: JSON input is mapped as it is, and is not turned into elements first.
 */
export type FastPath = 'kernelRows' | 'kernelCells' | 'directJson'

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
  /** The fast paths that handle it. Without any, it turns them all off, so a new option is correct before it is fast. */
  fastPaths?: readonly FastPath[] | ((options: Record<string, unknown>) => readonly FastPath[])
}

/** Options by their names. */
export type Options = Record<string, Option>

/** For an option that takes effect before a record is mapped, or while it is written. */
export const ALL_PATHS: readonly FastPath[] = ['kernelRows', 'kernelCells', 'directJson']
/** For one that needs elements. */
export const KERNEL_PATHS: readonly FastPath[] = ['kernelRows', 'kernelCells']
/** For one that needs a record object. */
export const AFTER_MAPPING: readonly FastPath[] = ['kernelCells', 'directJson']
