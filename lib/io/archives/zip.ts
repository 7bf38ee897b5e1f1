import dependencies from '../../text/dependencies.cjs'
import { ByteReader } from '../byte-reader.js'
import { decompressAll } from '../compression/decompress.js'
import { inflate } from '../compression/deflate.js'
import { damaged, type Compression } from '../compression/formats.js'
import { checked, encrypted, memberNames, SMALL_DOCUMENT, type Entry } from '../entry.js'
import type { ReadObserver } from '../input.js'
import type { ArchiveFile } from './archive-file.js'
import { zipMembers, type ZipMember } from './zip-directory.js'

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

/** The chunks of a zip that holds only this member. It is always ZIP64, so that any size fits. */
async function* zipOfOne(member: ZipMember, packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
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

const LOCAL_HEADER = 0x04034b50
const LOCAL_HEADER_SIZE = 30
const STORED = 0
const DEFLATED = 8
const OTHER_METHODS: Record<number, Compression> = { 12: 'bzip2', 93: 'zstd', 95: 'xz' }
const METHOD_NAMES: Record<number, string> = { 9: 'Deflate64', 14: 'LZMA', 98: 'PPMd' }
/** The least that zlib takes as the size of its output buffer. */
const SMALLEST_BUFFER = 64

class ZipReader {
  private readonly read: ReturnType<ArchiveFile['reader']>

  constructor(
    private readonly file: ArchiveFile,
    private readonly watch: ReadObserver,
  ) {
    this.read = file.reader()
  }

  /** Undefined for anything unusual, which `chunks` then deals with or explains. */
  readWhole(member: ZipMember): Buffer | undefined {
    const { method, size, packedSize, checksum, isEncrypted } = member
    if (Math.max(size, packedSize) > SMALL_DOCUMENT || isEncrypted || (method !== STORED && method !== DEFLATED))
      return undefined
    const packed = this.read(this.dataOffset(member), packedSize)
    const { inflateRawSync, crc32 } = dependencies.zlib()
    let bytes: Buffer
    try {
      bytes =
        method === STORED
          ? Buffer.from(packed)
          : inflateRawSync(packed, { chunkSize: size + SMALLEST_BUFFER, maxOutputLength: size + 1 })
    } catch {
      return undefined
    }
    if (bytes.length !== size || crc32(bytes) !== checksum) return undefined
    this.watch.onRead?.(packedSize)
    return bytes
  }

  async *chunks(member: ZipMember): AsyncGenerator<Buffer> {
    const { file, watch } = this
    const { method, packedSize } = member
    if (member.isEncrypted) throw encrypted('zip')
    // Inflating needs to see the byte after its stream.
    const packed = file.chunks(this.dataOffset(member), packedSize + (method === DEFLATED ? 1 : 0), watch)
    if (method === STORED) return yield* packed
    if (method === DEFLATED) return yield* inflate('zip', new ByteReader(packed))
    if (method in OTHER_METHODS)
      return yield* decompressAll(OTHER_METHODS[method], new ByteReader(packed), { report: () => undefined })
    // 7-Zip chooses members by name, and names need not be unique or in any known encoding. So it gets a zip of this one.
    const { extractOnlyMember } = await import('./seven-zip.js')
    const feature = `a member packed with ${METHOD_NAMES[method] ?? `method ${method}`}`
    yield* extractOnlyMember(zipOfOne(member, packed), feature, file.tempDir)
  }

  private dataOffset({ offset }: ZipMember): number {
    const header = this.read(offset, LOCAL_HEADER_SIZE)
    if (header.length < LOCAL_HEADER_SIZE || header.readUInt32LE() !== LOCAL_HEADER)
      throw damaged('zip', 'a member does not start where it should')
    return offset + LOCAL_HEADER_SIZE + header.readUInt16LE(26) + header.readUInt16LE(28)
  }
}

/** The members of a zip. */
export function* zipEntries(file: ArchiveFile, archive: string | undefined, watch: ReadObserver): Generator<Entry> {
  const reader = new ZipReader(file, watch)
  for (const member of zipMembers(file)) {
    const { path, size, isLink: isExcluded } = member
    if (path.endsWith('/') && size === 0) continue
    const { name, innerPath } = memberNames(archive, path)
    yield {
      name,
      innerPath,
      modified: member.modified,
      size,
      isExcluded,
      hasChecksum: true,
      canReopen: true,
      readWhole: () => reader.readWhole(member),
      open: () => checked('zip', reader.chunks(member), member),
    }
  }
}
