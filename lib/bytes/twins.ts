import { Kind, Word } from '../scan/abi.js'
import { Sink } from '../scan/sink.js'

/**
 * The sink of a repair that is not told which elements are records. An element left open may hide records if one with
 * its own name has been completed inside it.
 */
export class TwinWatch extends Sink {
  private readonly names: string[] = []
  /** The depths at which each name is open. */
  private readonly depths = new Map<string, number[]>()
  private readonly holdsTwin: boolean[] = []

  override drain(): void {
    const { tape, cursor, ready } = this.scanner
    for (let token = cursor; token < ready; token += Word.Count) {
      const kind = tape.kind(token)
      if (kind === Kind.Open) this.open(tape.name(token).qualified)
      else if (kind === Kind.Close) this.close(!this.scanner.window.isEdited(tape.end(token) - 1))
    }
    super.drain()
  }

  override mayHideRecords(depth: number): boolean {
    return this.holdsTwin[depth]
  }

  private open(name: string): void {
    const depth = this.names.push(name)
    const depths = this.depths.get(name)
    if (depths) depths.push(depth)
    else this.depths.set(name, [depth])
    this.holdsTwin[depth] = false
  }

  private close(hasOwnEnd: boolean): void {
    const name = this.names.pop() as string
    const depths = this.depths.get(name) as number[]
    depths.pop()
    if (depths.length === 0) this.depths.delete(name)
    else if (hasOwnEnd) this.holdsTwin[depths[depths.length - 1]] = true
  }
}
