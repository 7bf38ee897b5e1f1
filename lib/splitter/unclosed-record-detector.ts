import { Kind, mayBeOpenField, nextToken, type Scanner, type TokenHandler } from '../parser/index.js'

/**
 * The handler of a repair that is not told which elements are records. An element left open may hide records if one with
 * its own name has been completed inside it.
 */
export class UnclosedRecordDetector implements TokenHandler {
  private readonly names: string[] = []
  /** The depths at which each name is open. */
  private readonly depths = new Map<string, number[]>()
  private readonly containsSameName: boolean[] = []
  /** By depth: the name of the last child, and whether the one before had it too. */
  private readonly lastChild: string[] = []
  private readonly hasList: boolean[] = []
  readonly needsCertainty = true

  constructor(private readonly scanner: Scanner) {}

  onTokens(): void {
    const { tape, cursor, ready } = this.scanner
    let token = cursor
    for (; token < ready; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Open && mayBeOpenField(this.scanner, token, this.names.length + 1)) break
      if (kind === Kind.Open) this.open(tape.name(token).qualified)
      else if (kind === Kind.Close) this.close(!this.scanner.window.isEdited(tape.end(token) - 1))
    }
    this.scanner.cursor = token
  }

  mayHideRecords(depth: number): boolean {
    if (depth <= this.names.length) return this.containsSameName[depth]
    const { tape, ready, window } = this.scanner
    const open = this.scanner.openToken(depth)
    const { qualified } = tape.name(open)
    for (let token = nextToken(open); token < ready; token = nextToken(token)) {
      const isComplete = tape.kind(token) === Kind.Open && tape.close(token) > token
      if (isComplete && tape.name(token).qualified === qualified && !window.isEdited(tape.end(tape.close(token)) - 1))
        return true
    }
    return false
  }

  endsWithList(depth: number): boolean {
    return depth <= this.names.length && this.hasList[depth]
  }

  private open(name: string): void {
    const depth = this.names.push(name)
    const depths = this.depths.get(name)
    if (depths) depths.push(depth)
    else this.depths.set(name, [depth])
    this.hasList[depth - 1] = this.lastChild[depth - 1] === name
    this.lastChild[depth - 1] = name
    this.lastChild[depth] = ''
    this.containsSameName[depth] = this.hasList[depth] = false
  }

  private close(hasOwnEnd: boolean): void {
    const name = this.names.pop() as string
    const depths = this.depths.get(name) as number[]
    depths.pop()
    if (depths.length === 0) this.depths.delete(name)
    else if (hasOwnEnd) this.containsSameName[depths[depths.length - 1]] = true
  }
}
