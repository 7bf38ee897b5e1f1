import { Kind, nextToken, type Tape } from '../parser/index.js'
import { keyBelow } from './shaping/element-events.js'

/** How many records are looked at. */
export const SAMPLED_RECORDS = 50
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
