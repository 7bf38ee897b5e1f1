import { HINTS } from '../core/codes.js'
import { problemAt } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import { Kind, nextToken, type Tape } from '../parser/index.js'
import { nearest } from '../text/nearest.js'
import { truncate } from '../text/printable.js'
import { keyBelow } from './shaping/record-paths.js'
import { mergeKeyOwners, type KeyOwner } from './shaping/key-owners.js'

/** A path that an option names, and which no record has had. */
export interface Unmatched {
  /** Such as `The column total`. */
  subject: string
  path: string
}

/** A path that never matched. `subject` says what it was for, as `The column` does. */
export function unmatchedPath(subject: string, path: string): Unmatched {
  return { subject: `${subject} ${truncate(path)}`, path }
}

/** The paths that never matched, and some of those that records do have. */
export interface UnmatchedPaths {
  unmatched: Unmatched[]
  /** For each of the first records. */
  paths: string[][]
  /** With `pivot`: what each key has held. */
  keyOwners?: KeyOwner[]
}

/** Reports each path that never matched, with the nearest of those that exist. */
export function reportUnmatched(
  { unmatched, paths }: UnmatchedPaths,
  reporter: Reporter,
  hint: string = HINTS.COLUMN_NOT_FOUND,
): void {
  for (const { subject, path } of unmatched) {
    const close = path.startsWith('../') ? undefined : nearest(path, paths.flat())
    const advice = close
      ? `The nearest path is ${close}`
      : path.startsWith('../')
        ? `If it comes after the records: ${HINTS.LATE_ANCESTOR_CHILD}`
        : hint
    reporter.report(problemAt('COLUMN_NOT_FOUND', `${subject} matched nothing. ${advice}`))
  }
}

/** The paths that matched in none of several parts of a job. */
export function commonUnmatched(parts: readonly UnmatchedPaths[]): UnmatchedPaths {
  const isMissing = ({ subject }: Unmatched): boolean =>
    parts.every(({ unmatched }) => unmatched.some((other) => other.subject === subject))
  return {
    unmatched: parts[0]?.unmatched.filter(isMissing) ?? [],
    paths: parts.flatMap(({ paths }) => paths).slice(0, SAMPLED_RECORDS),
    keyOwners: mergeKeyOwners(parts.map(({ keyOwners = [] }) => keyOwners)),
  }
}

/** How many records are looked at. */
const SAMPLED_RECORDS = 50
const MAX_PATHS = 500
const MAX_TOKENS = 5000

/** The paths in the first few records. */
export class PathSample {
  /** For each record, the paths that no record before it had. */
  readonly paths: string[][] = []
  private readonly known = new Set<string>()

  get wantsMore(): boolean {
    return this.paths.length < SAMPLED_RECORDS
  }

  add(tape: Tape, open: number): void {
    const added: string[] = []
    this.paths.push(added)
    const parents = ['']
    const end = Math.min(tape.close(open), nextToken(open, MAX_TOKENS))
    for (let token = nextToken(open); token < end && this.known.size < MAX_PATHS; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Close) parents.pop()
      else if (kind === Kind.Open || (kind === Kind.Attribute && !tape.isDeclaration(token))) {
        const path = keyBelow(
          parents[parents.length - 1],
          `${kind === Kind.Open ? '' : '@'}${tape.name(token).qualified}`,
        )
        if (this.known.size < this.known.add(path).size) added.push(path)
        if (kind === Kind.Open) parents.push(path)
      }
    }
  }
}
