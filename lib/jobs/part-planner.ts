// Decides which bytes of a document go into which part.
import { ByteBuilder } from '../core/byte-builder.js'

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
  startTag: Buffer
  /** The offset of its start tag in what is held. */
  heldFrom: number
  /** Present once it has had a record: its start tag, and all that came before that record or the child that has it. */
  header?: Buffer
  /** Whether its header was too large to keep. */
  isCut?: boolean
}

/** A record that waits until it is known what follows it, since that goes into the same part. */
interface Waiting {
  /** The start tags and headers of the ancestors that begin with it, and the record. */
  lead: Buffer
  record: Buffer | undefined
  levels: Level[]
  /** The end tags that the part before it needs, if it begins a new one. */
  endTags: Buffer
}

const NO_BYTES = Buffer.alloc(0)
const endTagsOf = (levels: readonly Level[]): Buffer =>
  Buffer.from(levels.reduce((tags, { name }) => `</${name}>${tags}`, ''))

/** Takes a document's bytes in order, and fills `pieces`. */
export class PartPlanner {
  readonly pieces: PartPiece[] = []
  private readonly levels: Level[] = []
  /** What has come since the last record. A Buffer for each of its tags took 20 times its size. */
  private readonly held = new ByteBuilder()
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
    this.held.addBytes(bytes)
    if (this.held.size > this.limits.maxHeld && this.levels.length > 0) this.addRecord(undefined)
  }

  open(name: string, startTag: Buffer): void {
    const isRoot = this.levels.length === 0
    this.levels.push({
      name,
      startTag: isRoot ? Buffer.concat([this.held.view, startTag]) : startTag,
      heldFrom: isRoot ? 0 : this.held.size,
    })
    this.addOutside(startTag)
  }

  close(endTag: Buffer): void {
    this.levels.pop()
    this.addOutside(endTag)
  }

  /** Without a record, it only passes on what is held. */
  addRecord(record: Buffer | undefined): void {
    const { levels } = this
    const held = Buffer.from(this.held.view)
    const begun = levels.filter(({ header }) => header === undefined)
    const leadFrom = begun[0]?.heldFrom ?? (this.waiting ? held.length : 0)
    const endTags = endTagsOf(levels.slice(0, levels.length - begun.length))
    begun.forEach((level, index) => {
      const header = held.subarray(level.heldFrom, begun[index + 1]?.heldFrom)
      level.isCut = record === undefined && index === begun.length - 1
      level.header = Buffer.from(level.isCut ? level.startTag : header)
    })
    this.place(held.subarray(0, leadFrom), endTags)
    this.waiting = { lead: held.subarray(leadFrom), record, levels: [...levels], endTags }
    this.held.clear(Infinity)
  }

  end(): void {
    this.place(this.held.view, NO_BYTES)
    this.pieces.push(PART_END)
  }

  /** Writes the waiting record with what follows it. `endTags` are those that its part would need after that. */
  private place(tail: Buffer, endTags: Buffer): void {
    const { waiting, limits } = this
    if (waiting === undefined) return this.write(tail)
    const { lead, record, levels } = waiting
    const size = this.size + lead.length + (record?.length ?? 0) + tail.length + endTags.length
    if (record && this.rows > 0 && (this.rows >= limits.rowsPerFile || size > limits.maxBytes)) {
      this.pieces.push(waiting.endTags, PART_END)
      this.rows = this.size = 0
      for (const { name, isCut } of levels) if (isCut) this.onCutHeader(name)
      for (const { header = NO_BYTES } of levels) this.write(header)
    } else this.write(lead)
    if (record) this.rows++
    this.write(record ?? NO_BYTES)
    this.write(tail)
  }

  private write(bytes: Buffer): void {
    if (bytes.length > 0) this.pieces.push(bytes)
    this.size += bytes.length
  }
}
