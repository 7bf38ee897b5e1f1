import type { Chunk } from '../core/chunks.js'
import { XmlError } from '../core/errors.js'
import dependencies from '../text/dependencies.cjs'
import type { ByteReader } from './byte-reader.js'
import { cutOff, damaged } from './compression/formats.js'

/** A document up to this size is read whole, so that it can go to a thread in a batch. */
export const SMALL_DOCUMENT = 2 * 1024 * 1024

/** A file, a member of an archive or a stream, before it is known what it holds. */
export interface Entry {
  name: string | undefined
  /** Its path within a folder or an archive. A source that the caller named has none. */
  innerPath?: string
  /** For a member of a zip or a tar: when it was last changed, in milliseconds. */
  modified?: number
  size?: number
  /** Its path, if it is a regular file. */
  path?: string
  /** Whether it is never read: a link in an archive, a device, or the job's own output. */
  isExcluded?: boolean
  /** Whether opening it is sure to fail, as for a link that leads nowhere. That is an error only if its name is a document's. */
  isUnreadable?: boolean
  /** Whether a pattern has asked for files of its kind by name. */
  isNamed?: boolean
  /** For a member of an archive: whether it has a checksum, and whether it can be opened twice. */
  hasChecksum?: boolean
  canReopen?: boolean
  /** The encoding that its `Content-Type` names. */
  charset?: string
  /** Its bytes, if it is small and they are at hand. */
  readWhole?(): Buffer | undefined
  /** A chunk lasts until the next is asked for, and a member until the next member is. */
  open(): AsyncGenerator<Chunk>
}

/** The name and the inner path of an archive's member. */
export function memberNames(archive: string | undefined, path: string): Pick<Entry, 'name' | 'innerPath'> {
  const innerPath = path.replace(/^(?:\.?\/)+/, '')
  return { name: archive === undefined ? innerPath : `${archive}/${innerPath}`, innerPath }
}

/** Chunks that fail at once. */
export async function* failing(error: unknown): AsyncGenerator<never> {
  yield await Promise.reject(error as Error)
}

/** Passes on a member's bytes, and fails at their end unless they have this size and this CRC-32. */
export async function* checked(
  kind: string,
  chunks: AsyncIterable<Buffer>,
  expected: { size: number; checksum: number | undefined },
): AsyncGenerator<Buffer> {
  let size = 0
  let checksum = 0
  for await (const bytes of chunks) {
    if ((size += bytes.length) > expected.size) throw damaged(kind, 'a member is larger than its stated size')
    checksum = dependencies.zlib().crc32(bytes, checksum)
    yield bytes
  }
  if (size < expected.size || checksum !== (expected.checksum ?? checksum))
    throw damaged(kind, 'the checksum of a member is wrong')
}

/** The error for an archive or a member that needs a password. */
export function encrypted(kind: string): XmlError {
  return new XmlError('BAD_ARCHIVE', `The ${kind} data is encrypted`, {
    hint: 'Unpack it with its password, and read the folder.',
  })
}

/** The next `size` bytes of an archive that is read from start to end. */
export class MemberReader {
  constructor(
    private readonly kind: string,
    private readonly input: ByteReader,
    private left: number,
  ) {}

  /** A copy of the bytes, if they are few and have all been read. */
  readWhole(): Buffer | undefined {
    const { left, input } = this
    if (left > Math.min(input.buffered.length, SMALL_DOCUMENT)) return undefined
    this.left = 0
    return Buffer.from(input.take(left))
  }

  async *chunks(): AsyncGenerator<Buffer> {
    while (this.left > 0) {
      if (!(await this.input.fill())) throw cutOff(this.kind)
      const bytes = this.input.take(this.left)
      this.left -= bytes.length
      yield bytes
    }
  }

  /** Passes whatever has not been read. */
  async skipRest(): Promise<void> {
    if (this.left > 0) for await (const _ of this.chunks());
  }
}
