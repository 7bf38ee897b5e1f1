import { Head, Kind, Word } from '../scan/abi.js'
import type { Tape } from '../scan/tape.js'
import { keyBelow } from './discovery.js'

const MOST_RECORDS = 50
const MOST_PATHS = 500
const MOST_TOKENS = 5000

/** The paths in the first few records. */
export class PathSample {
  readonly paths = new Set<string>()
  /** How many records it has looked at. */
  count = 0

  get wantsMore(): boolean {
    return this.count < MOST_RECORDS
  }

  add(tape: Tape, open: number): void {
    this.count++
    const parents = ['']
    const end = Math.min(tape.close(open), open + MOST_TOKENS * Word.Count)
    for (let token = open + Word.Count; token < end && this.paths.size < MOST_PATHS; token += Word.Count) {
      const kind = tape.kind(token)
      if (kind === Kind.Close) parents.pop()
      else if (kind === Kind.Open || (kind === Kind.Attribute && !tape.has(token, Head.Declares))) {
        const path = keyBelow(
          parents[parents.length - 1],
          `${kind === Kind.Open ? '' : '@'}${tape.name(token).qualified}`,
        )
        this.paths.add(path)
        if (kind === Kind.Open) parents.push(path)
      }
    }
  }
}
