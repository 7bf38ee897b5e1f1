// The kinds of compression and of archive, by their first bytes and by their names.
import { XmlError } from '../../core/errors.js'
import { Byte } from '../../text/ascii.js'

/** A kind of compression. Each is also the name of the program that unpacks it. */
export type Compression = 'gzip' | 'bzip2' | 'xz' | 'zstd'
/** A kind of archive. */
export type ArchiveKind = 'zip' | '7z' | 'tar'

const MAGICS: Record<Compression, string[]> = {
  gzip: ['\x1f\x8b'],
  bzip2: [...'123456789'].map((level) => `BZh${level}`),
  xz: ['\xfd7zXZ\0'],
  // A frame, or a skippable one, with which pzstd starts.
  zstd: ['\x28\xb5\x2f\xfd', ...[...'PQRSTUVWXYZ[\\]^_'].map((first) => `${first}\x2a\x4d\x18`)],
}
/** Enough bytes to tell any kind of compression. */
export const MAGIC_LENGTH = 6
/** The size of a header in a tar, and of the blocks that its members fill. */
export const TAR_BLOCK = 512
const TAR_CHECKSUM = { start: 148, end: 156 }

/** The ending of a compressed file's name. */
export const COMPRESSED_NAME = /\.(?:gz|bz2|xz|zst|zstd)$/i
/** The ending of an archive's name. */
export const ARCHIVE_NAME = /\.(?:zip|7z|t(?:gz|bz2?|xz|zst)|tar(?:\.(?:gz|bz2|xz|zst|zstd))?)$/i

/** The compression that some bytes start with. */
export function compressionOf(head: Buffer): Compression | undefined {
  const magic = head.toString('latin1', 0, MAGIC_LENGTH)
  return (Object.keys(MAGICS) as Compression[]).find((kind) => MAGICS[kind].some((one) => magic.startsWith(one)))
}

/** Whether some bytes could be the start of a stream that is cut off within its first bytes. */
export function startsLike(kind: Compression, bytes: Buffer): boolean {
  return bytes.length < MAGIC_LENGTH && MAGICS[kind].some((magic) => magic.startsWith(bytes.toString('latin1')))
}

/** Whether bytes start with a header of a tar. The oldest kind has no mark but its checksum. */
export function isTarHeader(bytes: Buffer): boolean {
  const { start, end } = TAR_CHECKSUM
  if (bytes.length < TAR_BLOCK) return false
  const digits = /^ *([0-7]+)[ \0]/.exec(bytes.toString('latin1', start, end))?.[1]
  if (digits === undefined || !bytes.subarray(0, TAR_BLOCK).includes(0)) return false
  let sum = 0
  let highBytes = 0
  for (let at = 0; at < TAR_BLOCK; at++) {
    const byte = at >= start && at < end ? Byte.Space : bytes[at]
    sum += byte
    highBytes += byte >> 7
  }
  // Some old programs add the bytes up as signed numbers.
  return [sum, sum - 256 * highBytes].includes(parseInt(digits, 8))
}

/** The kind of archive that some bytes start with. The `name` tells an empty tar, and a zip that starts with something else. */
export function archiveKindOf(head: Buffer, name = ''): ArchiveKind | undefined {
  const magic = head.toString('latin1', 0, MAGIC_LENGTH)
  if (/^PK(?:\x03\x04|\x05\x06|\x07\x08|00PK)/.test(magic)) return 'zip'
  if (magic === "7z\xbc\xaf'\x1c") return '7z'
  const isCutTar = head.length < TAR_BLOCK && /^ustar(?:\x000| {2}\0)/.test(head.toString('latin1', 257, 265))
  if (isCutTar || isTarHeader(head)) return 'tar'
  if (/\.(?:zip|exe)$/i.test(name)) return head.length > 0 && !startsAsText(head[0]) ? 'zip' : undefined
  const isZeros = head.length >= TAR_BLOCK && head.subarray(0, TAR_BLOCK).every((byte) => byte === 0)
  return isZeros && ARCHIVE_NAME.test(name) && !/\.7z$/i.test(name) ? 'tar' : undefined
}

/** Whether a first byte is surely that of text, so that a live stream need not be waited for to tell. */
export function startsAsText(byte: number): boolean {
  return '<{[ \t\r\n\0\xef\xfe\xff'.includes(String.fromCharCode(byte))
}

/** Whether bytes start as compressed data or an archive does. */
export function isPacked(head: Buffer): boolean {
  return head[0] !== Byte.Less && (compressionOf(head) ?? archiveKindOf(head)) !== undefined
}

/** The error for compressed data or an archive that ends too soon. */
export function cutOff(kind: string): XmlError {
  return new XmlError('TRUNCATED', `The input is cut off: the ${kind} data ends too soon`)
}

/** The error for compressed data or an archive that is damaged. */
export function damaged(kind: string, reason: string): XmlError {
  return new XmlError(kind === 'gzip' ? 'BAD_GZIP' : 'BAD_ARCHIVE', `The ${kind} data is damaged: ${reason}`)
}

/** The error for valid data that the decoder here cannot unpack. */
export function unsupported(kind: string, feature: string, hint?: string): XmlError {
  return new XmlError('UNSUPPORTED_COMPRESSION', `The ${kind} data has ${feature}, which cannot be unpacked here`, {
    hint,
  })
}
