// Decides which bytes of a document go into which part.

/** How large a part may be. */
export interface PartLimits {
  rowsPerFile: number
  maxBytes: number
  /** The most that is held of what lies between two records, and so the largest header that is repeated. */
  maxHeld: number
}

/** Bytes for the current part, or the end of that part. */
export type PartPiece = Buffer | typeof PART_END

/** Ends a part. */
export const PART_END = Symbol('part end')

/** An open element around the records. */
interface Level {
  name: string
  /** Its start tag. That of the root has the prolog before it. */
  startTag: Buffer[]
  /** The index of its start tag in what is held. */
  heldFrom: number
  /** Present once it has had a record: its start tag, and all that came before that record or the child that has it. */
  header?: Buffer[]
  /** Whether its header was too large to keep. */
  isCut?: boolean
}

/** A record that waits until it is known what follows it, since that goes into the same part. */
interface Waiting {
  /** The start tags and headers of the ancestors that begin with it, and the record. */
  lead: Buffer[]
  record: Buffer | undefined
  levels: Level[]
  /** The end tags that the part before it needs, if it begins a new one. */
  endTags: Buffer
}

const sizeOf = (pieces: readonly Buffer[]): number => pieces.reduce((sum, { length }) => sum + length, 0)
const endTagsOf = (levels: readonly Level[]): Buffer =>
  Buffer.from(levels.reduce((tags, { name }) => `</${name}>${tags}`, ''))

/** Takes a document's bytes in order, and fills `pieces`. */
export class PartPlanner {
  readonly pieces: PartPiece[] = []
  private readonly levels: Level[] = []
  /** What has come since the last record. */
  private held: Buffer[] = []
  private heldSize = 0
  private waiting: Waiting | undefined
  private rows = 0
  private size = 0

  /** `onCutHeader` is told of an element whose header a part lacks. */
  constructor(
    private readonly limits: PartLimits,
    private readonly onCutHeader: (name: string) => void,
  ) {}

  /** Takes bytes outside the records. */
  addOutside(bytes: Buffer): void {
    if (bytes.length === 0) return
    this.held.push(bytes)
    if ((this.heldSize += bytes.length) > this.limits.maxHeld && this.levels.length > 0) this.addRecord(undefined)
  }

  open(name: string, startTag: Buffer): void {
    const isRoot = this.levels.length === 0
    this.levels.push({
      name,
      startTag: isRoot ? [...this.held, startTag] : [startTag],
      heldFrom: isRoot ? 0 : this.held.length,
    })
    this.addOutside(startTag)
  }

  close(endTag: Buffer): void {
    this.levels.pop()
    this.addOutside(endTag)
  }

  /** Without a record, it only passes on what is held. */
  addRecord(record: Buffer | undefined): void {
    const { levels, held } = this
    const begun = levels.filter(({ header }) => header === undefined)
    const leadFrom = begun[0]?.heldFrom ?? (this.waiting ? held.length : 0)
    const endTags = endTagsOf(levels.slice(0, levels.length - begun.length))
    begun.forEach((level, index) => {
      const header = held.slice(level.heldFrom, begun[index + 1]?.heldFrom)
      level.isCut = record === undefined && index === begun.length - 1
      level.header = [Buffer.concat(level.isCut ? level.startTag : header)]
    })
    this.place(held.slice(0, leadFrom), endTags)
    this.waiting = { lead: held.slice(leadFrom), record, levels: [...levels], endTags }
    this.held = []
    this.heldSize = 0
  }

  end(): void {
    this.place(this.held, Buffer.alloc(0))
    this.pieces.push(PART_END)
  }

  /** Writes the waiting record with what follows it. `endTags` are those that its part would need after that. */
  private place(tail: Buffer[], endTags: Buffer): void {
    const { waiting, limits } = this
    if (waiting === undefined) return this.write(tail)
    const { lead, record, levels } = waiting
    const size = this.size + sizeOf(lead) + (record?.length ?? 0) + sizeOf(tail) + endTags.length
    if (record && this.rows > 0 && (this.rows >= limits.rowsPerFile || size > limits.maxBytes)) {
      this.pieces.push(waiting.endTags, PART_END)
      this.rows = this.size = 0
      for (const { name, isCut } of levels) if (isCut) this.onCutHeader(name)
      this.write(levels.flatMap(({ header = [] }) => header))
    } else this.write(lead)
    if (record) this.rows++
    this.write(record ? [record] : [])
    this.write(tail)
  }

  private write(pieces: readonly Buffer[]): void {
    for (const piece of pieces) this.pieces.push(piece)
    this.size += sizeOf(pieces)
  }
}
