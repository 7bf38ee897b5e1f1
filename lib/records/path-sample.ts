import { Head, Kind, Word } from '../scan/abi.js'
import type { Tape } from '../scan/tape.js'
import { keyBelow } from './discovery.js'

/** How many records are looked at. */
export const SAMPLED_RECORDS = 50
const MOST_PATHS = 500
const MOST_TOKENS = 5000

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
    const end = Math.min(tape.close(open), open + MOST_TOKENS * Word.Count)
    for (let token = open + Word.Count; token < end && this.known.size < MOST_PATHS; token += Word.Count) {
      const kind = tape.kind(token)
      if (kind === Kind.Close) parents.pop()
      else if (kind === Kind.Open || (kind === Kind.Attribute && !tape.has(token, Head.Declares))) {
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
