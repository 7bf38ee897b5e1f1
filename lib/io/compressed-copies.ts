// A document beside its own compressed copy is read once. Two that only share their name are both read.
import type { Chunk } from '../core/chunks.js'
import { XmlError } from '../core/errors.js'
import dependencies from '../text/dependencies.cjs'
import { COMPRESSED_NAME } from './compression/formats.js'
import type { InputFile } from './folder-walker.js'

/** How many members of an archive are remembered. */
const MAX_MEMBERS = 50_000

const plainName = (name: string): string => name.replace(COMPRESSED_NAME, '')

/** Gives each compressed file the one that it may be a copy of: its plain namesake, or else the first compressed one. */
export function markCopies(files: InputFile[]): InputFile[] {
  const compressed = files.filter(({ name = '', innerPath }) => innerPath !== undefined && COMPRESSED_NAME.test(name))
  if (compressed.length === 0) return files
  const originals = new Map(compressed.toReversed().map((file) => [plainName(file.name as string), file]))
  for (const file of files)
    if (file.innerPath !== undefined && originals.has(file.name as string)) originals.set(file.name as string, file)
  for (const file of compressed) {
    const original = originals.get(plainName(file.name as string))
    if (original !== file) file.namesake = original
  }
  return files
}

/** A hash of some chunks, or undefined if they cannot be read. Reading them in earnest then says why. */
export async function hashOf(chunks: AsyncIterable<Chunk>): Promise<string | undefined> {
  const hash = dependencies.crypto().createHash('sha256')
  try {
    for await (const chunk of chunks) hash.update(chunk)
  } catch {
    return undefined
  }
  return hash.digest('hex')
}

/** The members of one archive, which may be a stream that cannot be read twice. */
export class MemberCopies {
  /** The checksum of each member by its plain name; null for one that was too large to hold. */
  private readonly checksums = new Map<string, number | null>()
  private readonly compressed = new Set<string>()

  /** Whether a member has come before, under another compression. `bytes` are absent if it is large. */
  isCopy(name: string, bytes: Buffer | undefined): boolean {
    const key = plainName(name)
    const checksum = bytes ? dependencies.zlib().crc32(bytes, bytes.length) : null
    const earlier = key !== name || this.compressed.has(key) ? this.checksums.get(key) : undefined
    if (earlier === null && checksum === null)
      throw new XmlError('BAD_ARCHIVE', 'The archive has this document twice, with and without compression', {
        hint: 'Choose one of them with --include (include), or unpack the archive and read the folder.',
      })
    if (earlier === undefined && this.checksums.size < MAX_MEMBERS) {
      this.checksums.set(key, checksum)
      if (key !== name) this.compressed.add(key)
    }
    return earlier === checksum
  }
}
