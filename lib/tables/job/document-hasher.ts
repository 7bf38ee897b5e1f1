import { ChunkEncoder, type Chunk } from '../../core/chunks.js'
import type { DocumentLog, LoggedDocument } from '../destinations/sql/document-log.js'
import type { SourceDocument } from '../../io/documents.js'
import dependencies from '../../text/dependencies.cjs'
import type { DocumentWatcher } from './event-consumer.js'

/** The SHA-256 of some bytes, in hexadecimal. */
export function sha256(bytes: Buffer | string): string {
  return dependencies.crypto().createHash('sha256').update(bytes).digest('hex')
}

/** Passes chunks on, and gives `onHash` their SHA-256 if they come to their end. */
export async function* hashing(chunks: AsyncIterable<Chunk>, onHash: (hash: string) => void): AsyncGenerator<Chunk> {
  const hash = dependencies.crypto().createHash('sha256')
  const encoder = new ChunkEncoder()
  for await (const chunk of chunks) {
    hash.update(encoder.encode(chunk))
    yield chunk
  }
  onHash(hash.update(encoder.end()).digest('hex'))
}

/** Hashes every document as it is read, and notes it in a database's log. */
export class DocumentHasher implements DocumentWatcher {
  /** Documents are opened ahead of their reading, so only the first few of these have been begun. */
  private readonly waiting: (LoggedDocument & { isPartial?: true })[] = []
  private begun = 0

  constructor(private readonly log: DocumentLog) {}

  async *choose(documents: AsyncGenerator<SourceDocument>): AsyncGenerator<SourceDocument> {
    for await (const document of documents) {
      const entry = { name: document.name, sha256: 'bytes' in document ? sha256(document.bytes) : undefined }
      this.waiting.push(entry)
      yield 'bytes' in document
        ? document
        : { ...document, chunks: hashing(document.chunks, (hash) => (entry.sha256 = hash)) }
    }
  }

  begin(): void {
    this.begun++
  }

  abandon(): void {
    if (this.begun > 0) this.waiting[this.begun - 1].isPartial = true
  }

  /** Notes the documents before the current one. */
  logFinished(): Promise<unknown> {
    return this.logFirst(Math.max(this.begun - 1, 0))
  }

  logAll(): Promise<unknown> {
    return this.logFirst(this.begun)
  }

  private logFirst(count: number): Promise<unknown> {
    this.begun -= count
    return this.log.add(
      this.waiting.splice(0, count).map((one) => (one.isPartial ? { ...one, sha256: undefined } : one)),
    )
  }
}
