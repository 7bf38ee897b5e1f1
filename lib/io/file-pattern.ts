// Patterns of file names, as the shell reads them.
import { UsageError } from '../core/errors.js'
import dependencies from '../text/dependencies.cjs'
import { printable, withCommas } from '../text/printable.js'

/** From this many on, minimatch leaves alternatives out. */
const MAX_ALTERNATIVES = 100_000
/** Bash's extended patterns, but for `*(1)` and `?(1)`, which are more likely meant for a name such as `report (1).xml`. */
const EXTENDED = /[@+!]\(|[*?]\([^)]*\|/
const SYNTAX = { nonegate: true, nocomment: true, nobrace: true }

/** The patterns that braces stand for, as in `{a,b}` and `{9..11}`. */
export function expandBraces(pattern: string): string[] {
  const alternatives = dependencies.minimatch().braceExpand(pattern)
  if (alternatives.length >= MAX_ALTERNATIVES)
    throw new UsageError(`The braces in ${printable(pattern)} stand for ${withCommas(MAX_ALTERNATIVES)} names or more`)
  return alternatives
}

/** Whether braces count from one number to another. */
export function hasRange(pattern: string): boolean {
  return /\{-?\d+\.\.-?\d+(?:\.\.-?\d+)?\}/.test(pattern)
}

/** Whether a pattern without braces can match more than one name. */
export function hasWildcard(pattern: string): boolean {
  return /[*?[]/.test(pattern.replace(/\\./g, '')) || EXTENDED.test(pattern)
}

/** The name that a pattern without wildcards stands for. */
export function withoutEscapes(pattern: string): string {
  return pattern.replace(/\\(.)/g, '$1')
}

/** Tests paths against patterns without braces. With `dot`, wildcards match the dot at the start of a name too. */
export function matcherFor(patterns: readonly string[], dot = false): (path: string) => boolean {
  const { Minimatch } = dependencies.minimatch()
  const matchers = patterns.flatMap((pattern) =>
    (EXTENDED.test(pattern) ? [true, false] : [true]).map((noext) => new Minimatch(pattern, { ...SYNTAX, dot, noext })),
  )
  return (path) => matchers.some((matcher) => matcher.match(path))
}
