// The hashes by which a target knows its documents.
import { ChunkEncoder, type Chunk } from '../core/chunks.js'
import dependencies from '../text/dependencies.cjs'

/** Takes bytes, and then gives their hash in hexadecimal. */
export interface Hasher {
  update(bytes: Uint8Array): unknown
  digest(): string
}

/** A database has the SHA-256 of each document, which its users can compare with their own. */
export function sha256Hasher(): Hasher {
  const hash = dependencies.crypto().createHash('sha256')
  return { update: (bytes) => hash.update(bytes), digest: () => hash.digest('hex') }
}

/** A folder has the 128 bits of GMAC under a key of zeros. SHA-256 took four times as long, which slowed a load by a tenth. */
export function gmacHasher(): Hasher {
  const cipher = dependencies.crypto().createCipheriv('aes-128-gcm', Buffer.alloc(16), Buffer.alloc(12))
  return {
    update: (bytes) => cipher.setAAD(bytes),
    digest: () => (cipher.final(), cipher.getAuthTag().toString('hex')),
  }
}

/** The hash of bytes that are at hand. */
export function hashWith(hasher: Hasher, bytes: Uint8Array): string {
  hasher.update(bytes)
  return hasher.digest()
}

/** Passes chunks on, and gives `onHash` their hash if they come to their end. */
export async function* hashing(
  chunks: AsyncIterable<Chunk>,
  hasher: Hasher,
  onHash: (hash: string) => void,
): AsyncGenerator<Chunk> {
  const encoder = new ChunkEncoder()
  for await (const chunk of chunks) {
    hasher.update(encoder.encode(chunk))
    yield chunk
  }
  onHash(hashWith(hasher, encoder.end()))
}
