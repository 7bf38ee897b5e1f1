// Wraps one member's packed bytes as a zip of its own. It is always ZIP64, so that any size fits.
import type { ZipMember } from './zip-directory.js'

const VERSION = 63
const OVERFLOW = 0xffffffff
const NAME = Buffer.from('m')

function littleEndian(size: 2 | 4 | 8, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(size * values.length)
  values.forEach((value, index) =>
    size === 8 ? bytes.writeBigUInt64LE(BigInt(value), 8 * index) : bytes.writeUIntLE(value, size * index, size),
  )
  return bytes
}

const record = (kind: number, ...fields: Buffer[]): Buffer =>
  Buffer.concat([Buffer.from([0x50, 0x4b, kind, kind + 1]), ...fields])

/** The chunks of a zip that holds only this member. */
export async function* zipOfOne(member: ZipMember, packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { flags, method, checksum, size, packedSize } = member
  const sizes = Buffer.concat([littleEndian(2, 1, 16), littleEndian(8, size, packedSize)])
  // Bits 1 and 2 belong to the method. The two zeros are the time and the date.
  const description = [
    littleEndian(2, VERSION, flags & 0b110, method, 0, 0),
    littleEndian(4, checksum, OVERFLOW, OVERFLOW),
    littleEndian(2, NAME.length, sizes.length),
  ]
  const localHeader = record(3, ...description, NAME, sizes)
  // The zeros are the comment's length, the disk, the attributes and the offset of the local header.
  const directory = record(1, littleEndian(2, VERSION), ...description, Buffer.alloc(14), NAME, sizes)
  const directoryOffset = localHeader.length + packedSize
  const zip64End = Buffer.concat([
    Buffer.from('PK\x06\x06'),
    littleEndian(8, 44),
    littleEndian(2, VERSION, VERSION, 0, 0, 0, 0),
    littleEndian(8, 1, 1, directory.length, directoryOffset),
  ])
  const locator = record(6, littleEndian(4, 0), littleEndian(8, directoryOffset + directory.length), littleEndian(4, 1))
  const end = record(5, littleEndian(2, 0, 0, 1, 1), littleEndian(4, OVERFLOW, OVERFLOW), littleEndian(2, 0))
  yield localHeader
  yield* packed
  yield Buffer.concat([directory, zip64End, locator, end])
}
