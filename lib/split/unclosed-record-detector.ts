import { Kind, nextToken, type Scanner, type TokenHandler } from '../parser/index.js'

/**
 * The handler of a repair that is not told which elements are records. An element left open may hide records if one with
 * its own name has been completed inside it.
 */
export class UnclosedRecordDetector implements TokenHandler {
  private readonly names: string[] = []
  /** The depths at which each name is open. */
  private readonly depths = new Map<string, number[]>()
  private readonly containsSameName: boolean[] = []

  constructor(private readonly scanner: Scanner) {}

  onTokens(): void {
    const { tape, cursor, ready } = this.scanner
    for (let token = cursor; token < ready; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Open) this.open(tape.name(token).qualified)
      else if (kind === Kind.Close) this.close(!this.scanner.window.isEdited(tape.end(token) - 1))
    }
    this.scanner.cursor = ready
  }

  mayHideRecords(depth: number): boolean {
    return this.containsSameName[depth]
  }

  private open(name: string): void {
    const depth = this.names.push(name)
    const depths = this.depths.get(name)
    if (depths) depths.push(depth)
    else this.depths.set(name, [depth])
    this.containsSameName[depth] = false
  }

  private close(hasOwnEnd: boolean): void {
    const name = this.names.pop() as string
    const depths = this.depths.get(name) as number[]
    depths.pop()
    if (depths.length === 0) this.depths.delete(name)
    else if (hasOwnEnd) this.containsSameName[depths[depths.length - 1]] = true
  }
}
