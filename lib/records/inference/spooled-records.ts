// The bytes in which records wait until their common shape is known. The kernel writes them too.
//
// A value has two words and then its contents, padded to a whole word. The first word has its `ValueKind`, and for a member
// of an object the id of its field. The second is the size of the contents. A scalar holds its text, an object its members,
// and a list its level and then its entries. A record is an object.
import { Spooled, ValueHead, ValueKind } from '../../parser/index.js'

/** The words before a value's contents. */
export const HEADER_WORDS: number = Spooled.HeaderWords
/** A list's level is the step of its path that repeats, times this. A list that does not say lies just inside the one around it. */
export const LEVELS_PER_STEP = 1024
/** The place of a member that an object lacks. */
export const ABSENT: number = Spooled.Absent

/** Whole records, end to end. A value is known by the index of its first word. */
export class SpooledRecords {
  readonly words: Int32Array

  constructor(readonly bytes: Buffer) {
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2)
  }

  kind(at: number): ValueKind {
    return this.words[at] & ValueHead.KindMask
  }

  fieldId(at: number): number {
    return this.words[at] >>> ValueHead.Shift
  }

  isNull(at: number): boolean {
    return at === ABSENT || this.kind(at) === ValueKind.Null
  }

  /** Where a scalar's text starts and ends in `bytes`. */
  start(at: number): number {
    return 4 * (at + HEADER_WORDS)
  }

  end(at: number): number {
    return 4 * (at + HEADER_WORDS) + this.words[at + 1]
  }

  /** The value after this one and its contents. */
  next(at: number): number {
    return at + HEADER_WORDS + ((this.words[at + 1] + 3) >>> 2)
  }

  level(list: number): number {
    return this.words[list + HEADER_WORDS]
  }

  /** The first entry of a value at one of its field's levels of lists. A value that is not a list there is its only entry. */
  firstEntry(at: number, level: number): number {
    return this.kind(at) === ValueKind.List && this.level(at) === level ? at + HEADER_WORDS + 1 : at
  }

  /** Notes the place of each member of an object, at `first` plus its field's id. The caller sets each back to `ABSENT`. */
  findMembers(object: number, places: Int32Array, first = 0): void {
    for (let at = object + HEADER_WORDS, end = this.next(object); at < end; at = this.next(at))
      places[first + this.fieldId(at)] = at
  }
}
