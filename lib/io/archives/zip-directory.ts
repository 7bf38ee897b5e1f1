// Reads the list of members at the end of a zip, an entry at a time. For small members, yauzl took as long as converting them.
import { isUtf8 } from 'node:buffer'
import { XmlError } from '../../core/errors.js'
import dependencies from '../../text/dependencies.cjs'
import { cutOff, damaged, unsupported } from '../compression/formats.js'
import type { ArchiveFile } from './archive-file.js'

const END_RECORD = Buffer.from('PK\x05\x06', 'latin1')
const END_RECORD_SIZE = 22
const ZIP64_LOCATOR = 0x07064b50
const ZIP64_END_RECORD = 0x06064b50
const DIRECTORY_ENTRY = 0x02014b50
const DIRECTORY_ENTRY_SIZE = 46
const LONGEST_COMMENT = 0xffff
/** A size or an offset with this value is in the entry's ZIP64 field. */
const OVERFLOW = 0xffffffff
const ZIP64_FIELD = 0x0001
const UNICODE_PATH_FIELD = 0x7075
const ENCRYPTED_FLAG = 1
const UNIX_LINK = 0xa

/** A member, as the directory has it. */
export interface ZipMember {
  path: string
  flags: number
  method: number
  checksum: number
  /** In milliseconds. */
  modified: number
  size: number
  packedSize: number
  /** The offset of its local header. */
  offset: number
  isEncrypted: boolean
  isLink: boolean
}

type Read = ReturnType<ArchiveFile['reader']>
const uint64At = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at))
const invalid = (): Error => damaged('zip', 'its directory is not valid')

/** `shift` is the length of what was put in front of a zip without correcting its offsets. */
function findDirectory(read: Read, fileSize: number): { count: number; size: number; offset: number; shift: number } {
  const startsAsZip = /^PK(?!00)/.test(read(0, 4).toString('latin1'))
  const start = Math.max(fileSize - END_RECORD_SIZE - LONGEST_COMMENT, 0)
  const tail = Buffer.from(read(start, fileSize - start))
  const at = tail.length < END_RECORD_SIZE ? -1 : tail.lastIndexOf(END_RECORD, tail.length - END_RECORD_SIZE)
  if (at < 0) throw startsAsZip ? cutOff('zip') : new XmlError('NOT_XML', 'The input is neither XML nor a zip')
  const locator = read(start + at - 20, 20)
  const isZip64 = locator.length === 20 && locator.readUInt32LE() === ZIP64_LOCATOR
  const recordOffset = isZip64 ? uint64At(locator, 8) : start + at
  const record = isZip64 ? read(recordOffset, 56) : tail.subarray(at)
  if (isZip64 && (record.length < 56 || record.readUInt32LE() !== ZIP64_END_RECORD)) throw invalid()
  if ((isZip64 ? record.readUInt32LE(16) : record.readUInt16LE(4)) !== 0)
    throw unsupported('zip', 'several volumes', 'Join them with: zip -s 0 FILE --out joined.zip')
  const directory = isZip64
    ? { count: uint64At(record, 32), size: uint64At(record, 40), offset: uint64At(record, 48) }
    : { count: record.readUInt16LE(10), size: record.readUInt32LE(12), offset: record.readUInt32LE(16) }
  const shift = recordOffset - directory.offset - directory.size
  // In a zip that is cut off, the record that was found may be that of a zip inside it.
  const isLast = at + END_RECORD_SIZE + tail.readUInt16LE(at + 20) === tail.length
  if (shift < 0 || (shift > 0 && (startsAsZip || !isLast))) throw invalid()
  return { ...directory, offset: directory.offset + shift, shift }
}

function findField(fields: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= fields.length; at += 4 + fields.readUInt16LE(at + 2))
    if (fields.readUInt16LE(at) === id) return fields.subarray(at + 4, at + 4 + fields.readUInt16LE(at + 2))
  return undefined
}

/** Many programs write UTF-8 without saying so. The standard's own encoding is that of the IBM PC. */
function decodePath(raw: Buffer, fields: Buffer): string {
  const unicode = findField(fields, UNICODE_PATH_FIELD)
  const isCurrent = unicode && unicode.length > 5 && unicode.readUInt32LE(1) === dependencies.zlib().crc32(raw)
  const path = isCurrent
    ? unicode.toString('utf8', 5)
    : isUtf8(raw)
      ? raw.toString()
      : dependencies.iconv().decode(raw, 'cp437')
  return path.replaceAll('\\', '/')
}

function toMember(entry: Buffer): ZipMember {
  const nameEnd = DIRECTORY_ENTRY_SIZE + entry.readUInt16LE(28)
  const fields = entry.subarray(nameEnd, nameEnd + entry.readUInt16LE(30))
  let wideAt = -8
  const [size, packedSize, offset] = [24, 20, 42].map((at) => {
    const wide = entry.readUInt32LE(at) === OVERFLOW ? findField(fields, ZIP64_FIELD) : undefined
    if (wide && (wideAt += 8) + 8 > wide.length) throw invalid()
    return wide ? uint64At(wide, wideAt) : entry.readUInt32LE(at)
  })
  return {
    path: decodePath(entry.subarray(DIRECTORY_ENTRY_SIZE, nameEnd), fields),
    flags: entry.readUInt16LE(8),
    method: entry.readUInt16LE(10),
    checksum: entry.readUInt32LE(16),
    modified: timeOf(entry.readUInt16LE(14), entry.readUInt16LE(12)),
    size,
    packedSize,
    offset,
    isEncrypted: (entry.readUInt16LE(8) & ENCRYPTED_FLAG) !== 0,
    isLink: entry.readUInt32LE(38) >>> 28 === UNIX_LINK,
  }
}

/** The members of a zip, in its own order. */
export function* zipMembers(file: ArchiveFile): Generator<ZipMember> {
  const read = file.reader()
  const directory = findDirectory(read, file.size)
  const end = directory.offset + directory.size
  let count = 0
  let packed = 0
  for (let at = directory.offset; at < end; count++) {
    const head = read(at, DIRECTORY_ENTRY_SIZE)
    if (head.length < DIRECTORY_ENTRY_SIZE || head.readUInt32LE() !== DIRECTORY_ENTRY) throw invalid()
    const length = DIRECTORY_ENTRY_SIZE + head.readUInt16LE(28) + head.readUInt16LE(30) + head.readUInt16LE(32)
    if (at + length > end) throw invalid()
    const member = toMember(read(at, length))
    member.offset += directory.shift
    // Members that share their data could unpack to any size.
    if ((packed += member.packedSize) > directory.offset) throw damaged('zip', 'its members overlap')
    yield member
    at += length
  }
  // Old programs let the count wrap around.
  if (count % 0x10000 !== directory.count % 0x10000 && directory.count !== 0xffff) throw invalid()
}

/** The time for a date and a clock as MS-DOS packs them. Its zone is unknown. */
function timeOf(date: number, clock: number): number {
  return Date.UTC(
    1980 + (date >> 9),
    ((date >> 5) & 15) - 1,
    date & 31,
    clock >> 11,
    (clock >> 5) & 63,
    2 * (clock & 31),
  )
}
