// The names in a folder. There may be millions, so they lie outside the heap, which V8 lets grow to a multiple of what it holds.
import { ByteBuilder } from '../core/byte-builder.js'

const SIZE_BYTES = 6
const HEADER_BYTES = SIZE_BYTES + 2

/** Names, each with a size. An entry is known by its place. */
export class Listing {
  private readonly entries = new ByteBuilder()
  private count = 0

  /** Gives the new entry's place. */
  add(name: string): number {
    const { entries } = this
    const place = entries.size
    entries.reserve(HEADER_BYTES)
    entries.size += HEADER_BYTES
    entries.addText(name)
    entries.bytes.writeUInt16LE(entries.size - place - HEADER_BYTES, place + SIZE_BYTES)
    this.count++
    return place
  }

  /** The places of all entries, in the order of their names. */
  sorted(): Uint32Array {
    const places = new Uint32Array(this.count)
    for (let index = 1; index < places.length; index++) places[index] = this.endOf(places[index - 1])
    const { bytes } = this.entries
    return places.sort((left, right) => {
      const leftEnd = this.endOf(left)
      const rightEnd = this.endOf(right)
      let at = HEADER_BYTES
      while (left + at < leftEnd && right + at < rightEnd && bytes[left + at] === bytes[right + at]) at++
      return (left + at < leftEnd ? bytes[left + at] : -1) - (right + at < rightEnd ? bytes[right + at] : -1)
    })
  }

  nameAt(place: number): string {
    return this.entries.bytes.toString('utf8', place + HEADER_BYTES, this.endOf(place))
  }

  sizeAt(place: number): number {
    return this.entries.bytes.readUIntLE(place, SIZE_BYTES)
  }

  setSize(place: number, size: number): void {
    this.entries.bytes.writeUIntLE(size, place, SIZE_BYTES)
  }

  private endOf(place: number): number {
    return place + HEADER_BYTES + this.entries.bytes.readUInt16LE(place + SIZE_BYTES)
  }
}
