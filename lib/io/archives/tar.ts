// Reads tar in its ustar, GNU and pax forms, from start to end.
import { problemAt, type Problem } from '../../core/errors.js'
import type { ByteReader } from '../byte-reader.js'
import { cutOff, damaged, isTarHeader, TAR_BLOCK, unsupported } from '../compression/formats.js'
import { failing, memberNames, MemberReader, type Entry } from '../entry.js'

/** The largest header that holds a long name or extended attributes. */
const LARGEST_EXTENSION = 1024 * 1024
/** The types of member that are files; that are folders or labels; and whose content is about the next member. */
const FILE_TYPES = '07S\0'
const SILENT_TYPES = '5DV'
const EXTENSION_TYPES = 'xXgLK'

/** Folders, devices and pipes have no data, whatever size they state. */
const EMPTY_TYPES = '3456'
/** The flag that another block of a sparse file's map follows: in its header, and in such a block. */
const MORE_MAP = { header: 482, block: 504 }

const textAt = (bytes: Buffer, start: number, length: number): string => {
  const end = bytes.indexOf(0, start)
  return bytes.toString('utf8', start, end >= 0 && end < start + length ? end : start + length)
}

function sizeOf(header: Buffer): number {
  // GNU tar marks a size of 8 GiB or more with the top bit, and writes it in binary.
  return header[124] === 0x80 ? Number(header.readBigUInt64BE(128)) : parseInt(textAt(header, 124, 12).trim() || '0', 8)
}

function nameOf(header: Buffer): string {
  const prefix = header.toString('latin1', 257, 263) === 'ustar\0' ? textAt(header, 345, 155) : ''
  return (prefix && `${prefix}/`) + textAt(header, 0, 100)
}

/** Reads pax records, each of which is `LENGTH KEY=VALUE` and a line feed. */
function readPaxRecords(bytes: Buffer, into: Map<string, string>): void {
  for (let at = 0, length; at < bytes.length && bytes[at] !== 0; at += length) {
    length = parseInt(bytes.toString('latin1', at, at + 20), 10)
    const [, key, value] = (length > 0 && /^\d+ ([^=]+)=([^]*)\n$/.exec(bytes.toString('utf8', at, at + length))) || []
    if (key === undefined) throw damaged('tar', 'an extended header is not valid')
    into.set(key, value)
  }
}

async function take(input: ByteReader, size: number): Promise<Buffer> {
  if (!(await input.fill(size))) throw cutOff('tar')
  return input.take(size)
}

/** The next header, or undefined at the end. Archives may lie end to end, but the last must have its end mark. */
async function nextHeader(input: ByteReader, report: (problem: Problem) => void): Promise<Buffer | undefined> {
  let header = await take(input, TAR_BLOCK)
  for (let zeroBlocks = 0; !isTarHeader(header); zeroBlocks++) {
    if (header.some((byte) => byte !== 0)) {
      if (zeroBlocks < 2 || header.includes('ustar')) throw damaged('tar', 'the checksum of a header is wrong')
      report(problemAt('TRAILING_TEXT', 'Left out what follows the end of the tar data'))
      return undefined
    }
    if (!(await input.fill())) return undefined
    await input.fill(TAR_BLOCK)
    header = input.take(TAR_BLOCK)
  }
  return header
}

async function skipSparseMap(input: ByteReader, header: Buffer): Promise<void> {
  for (let hasMore = header[MORE_MAP.header]; hasMore;) hasMore = (await take(input, TAR_BLOCK))[MORE_MAP.block]
}

/** The members of a tar. */
export async function* tarEntries(
  input: ByteReader,
  archive: string | undefined,
  report: (problem: Problem) => void,
): AsyncGenerator<Entry> {
  const extended = new Map<string, string>()
  for (let header; (header = await nextHeader(input, report));) {
    const type = String.fromCharCode(header[156])
    const isExtension = EXTENSION_TYPES.includes(type)
    const statedSize = !isExtension && extended.has('size') ? Number(extended.get('size')) : sizeOf(header)
    const size = EMPTY_TYPES.includes(type) ? 0 : statedSize
    if (!Number.isSafeInteger(size) || size < 0 || (isExtension && size > LARGEST_EXTENSION))
      throw damaged('tar', 'the size of a member is not valid')
    if (isExtension) {
      const content = await take(input, size)
      if (type === 'L') extended.set('path', textAt(content, 0, size))
      else if (type === 'x' || type === 'X') readPaxRecords(content, extended)
    } else {
      const path = extended.get('GNU.sparse.name') ?? extended.get('path') ?? nameOf(header)
      const isSparse = type === 'S' || [...extended.keys()].some((key) => key.startsWith('GNU.sparse.'))
      if (type === 'S') await skipSparseMap(input, header)
      extended.clear()
      const member = new MemberReader('tar', input, size)
      if (!SILENT_TYPES.includes(type) && !path.endsWith('/')) {
        const isExcluded = !FILE_TYPES.includes(type)
        yield {
          ...memberNames(archive, path),
          modified: 1000 * parseInt(textAt(header, 136, 12), 8),
          size,
          isExcluded,
          isUnreadable: isSparse,
          readWhole: () => (isSparse ? undefined : member.readWhole()),
          open: () =>
            isSparse
              ? failing(unsupported('tar', 'a sparse file', 'Unpack it with tar -xf, and read the folder.'))
              : member.chunks(),
        }
      }
      await member.skipRest()
    }
    await take(input, (TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK)
  }
}
