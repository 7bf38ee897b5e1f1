// A run's documents, which may be walked several times. A plain file is read again, and anything else waits in a spool.
import type { Chunk } from '../../core/chunks.js'
import { XmlError } from '../../core/errors.js'
import type { SmallDocument, SourceDocument, StreamedDocument } from '../../io/documents.js'
import { versionOf } from '../../io/files.js'
import { hashing, hashWith, type Hasher } from '../../io/hashes.js'
import { readFile } from '../../io/read-file.js'
import { Spool, type SpooledBlock } from '../../io/spool.js'
import { Run } from '../../jobs/pipeline/run.js'

/** A document of the run, with its id in the target's log. */
export type DeliveredDocument = SourceDocument & { id: number }

/** What is known of a document before its content. */
export interface DocumentInfo {
  name: string | undefined
  /** The time of an archive's member, in milliseconds. */
  modified?: number | undefined
}

/** Decides which documents are loaded, and notes them. */
export interface DocumentKeeper {
  /** Whether the choice depends on a document's hash, which then comes before its first walk. */
  readonly needsHashFirst: boolean
  /** The id that the next document gets if it is chosen. */
  readonly nextId: number
  createHasher(): Hasher
  /** Gives the document's id, or undefined if it is passed over. One that cannot be read to its end has no hash. */
  choose(document: DocumentInfo, hash: string | undefined): Promise<number | undefined>
  /** Takes a hash that was not known at the choice. */
  noteHash(id: number, hash: string): void
}

const enum Block {
  /** What is known of a document, as JSON. */
  Head,
  /** All of a small document, or a chunk of bytes or of text. */
  Whole,
  Bytes,
  Text,
  /** The end of a document in chunks, at which its reading may have failed. */
  End,
}

/** A document in the spool. One with a `path` has no further blocks. */
type Head = Omit<StreamedDocument, 'chunks'> & { id: number; isSmall?: true; version?: string }

/** The document that the source has last given, for as long as its chunks have not ended. */
interface Unfinished {
  head: Head
  chunks: AsyncGenerator<Chunk>
}

/** A failure of the job's own, such as a full temporary folder, has a hint. Any other is the document's. */
const isDocumentFailure = (error: unknown): boolean =>
  error instanceof XmlError || (error as { hint?: string }).hint === undefined

/** The documents of a run. Only one walk may read them at a time. */
export class Delivery {
  /** Whether later walks leave out any document. */
  hasDropped = false
  /** Present if a file could not be read again as it was. */
  private failure: unknown
  private readonly dropped = new Set<number>()
  private readonly spool: Spool
  private readonly source: AsyncGenerator<SourceDocument>
  /** By the position of their `Block.End`. */
  private readonly errors = new Map<number, unknown>()
  private unfinished: Unfinished | undefined

  constructor(
    private readonly run: Run,
    private readonly keeper: DocumentKeeper,
  ) {
    this.spool = new Spool({ tempDir: run.options.tempDir })
    this.source = run.findDocuments('xml').documents()
  }

  /** The documents from the first on. A sample ends with the first one that comes in chunks, and takes no file's first reading. */
  async *documents(isSample = false): AsyncGenerator<DeliveredDocument> {
    const cursor = { position: 0 }
    while (cursor.position < this.spool.size || (await this.takeDocument())) {
      const block = this.next(cursor, false)
      if (block.tag !== Block.Head) continue
      const head = JSON.parse(block.bytes.toString()) as Head
      const { id, name, isSmall, path } = head
      if (this.dropped.has(id)) continue
      if (isSmall) yield { id, name, bytes: this.next(cursor, false).bytes }
      else yield { ...head, chunks: path === undefined ? this.spooledChunks(cursor) : this.fileChunks(head, isSample) }
      if (isSample && !isSmall) return
    }
  }

  /** Throws if a walk has not had all of the documents, through no fault of theirs. */
  check(): void {
    const failure = this.spool.failure ?? this.failure
    if (failure) throw failure
  }

  drop(id: number): void {
    this.dropped.add(id)
    this.hasDropped = true
  }

  dropAll(): void {
    this.spool.truncate(0)
    this.hasDropped = true
  }

  async close(): Promise<void> {
    await this.unfinished?.chunks.return(undefined)
    await this.source.return(undefined)
    this.spool.close()
  }

  private next(cursor: { position: number }, reuses: boolean): SpooledBlock {
    const block = this.spool.blockAt(cursor.position, reuses)
    cursor.position = block.end
    return block
  }

  private async *spooledChunks(cursor: { position: number }): AsyncGenerator<Chunk> {
    for (;;) {
      if (cursor.position === this.spool.size) await this.takeChunk()
      const { position } = cursor
      const { tag, bytes } = this.next(cursor, true)
      if (tag !== Block.End) yield tag === Block.Text ? bytes.toString('utf16le') : bytes
      else if (this.errors.has(position)) throw this.errors.get(position)
      else return
    }
  }

  private async *fileChunks({ id, path = '', version }: Head, isSample: boolean): AsyncGenerator<Chunk> {
    const { unfinished } = this
    if (unfinished?.head.id === id && !isSample) {
      this.unfinished = undefined
      return yield* unfinished.chunks
    }
    try {
      yield* readFile(path)
    } catch (error) {
      throw (this.failure = error)
    } finally {
      const hint = 'Run it again once the file is complete.'
      if (versionOf(path) !== version)
        this.failure ??= new XmlError('UNREADABLE_FILE', `${path} has changed during the run`, {
          hint,
          retryable: true,
        })
    }
  }

  /** Adds the next document that is to be loaded to the spool, or its start. Returns false if there is none. */
  private async takeDocument(): Promise<boolean> {
    if (this.unfinished && this.unfinished.head.path === undefined) this.endChunks()
    this.unfinished = undefined
    for (let next; !(next = await this.source.next()).done;) {
      const { value: document } = next
      if ('bytes' in document ? await this.takeSmall(document) : await this.takeStreamed(document)) return true
    }
    return false
  }

  private async takeSmall(document: SmallDocument): Promise<boolean> {
    const id = await this.keeper.choose(document, hashWith(this.keeper.createHasher(), document.bytes))
    if (id === undefined) return false
    this.addHead({ id, name: document.name, isOneOfMany: true, isSmall: true })
    this.spool.add([document.bytes], Block.Whole)
    return true
  }

  private async takeStreamed(document: StreamedDocument): Promise<boolean> {
    const { keeper, spool } = this
    const { name, isOneOfMany, charset, isCompressed } = document
    const path = isCompressed ? undefined : document.path
    const start = spool.size
    const head: Head = { id: keeper.nextId, name, isOneOfMany, charset, path, version: path && versionOf(path) }
    let hash: string | undefined
    const noteHash = (digest: string): unknown =>
      keeper.needsHashFirst ? (hash = digest) : keeper.noteHash(head.id, digest)
    this.addHead(head)
    this.unfinished = { head, chunks: hashing(document.chunks, keeper.createHasher(), noteHash) }
    if (keeper.needsHashFirst) while (this.unfinished) await this.takeChunk()
    if ((await keeper.choose(document, hash)) !== undefined) return true
    spool.truncate(start)
    return false
  }

  private addHead(head: Head): void {
    this.spool.add([Buffer.from(JSON.stringify(head))], Block.Head)
  }

  private async takeChunk(): Promise<void> {
    const { head, chunks } = this.unfinished as Unfinished
    let next: IteratorResult<Chunk>
    try {
      next = await chunks.next()
    } catch (error) {
      if (!isDocumentFailure(error) || this.run.options.signal?.aborted) throw error
      if (head.path !== undefined) throw (this.failure = error)
      this.errors.set(this.spool.size, error)
      return this.endChunks()
    }
    if (head.path !== undefined) {
      if (next.done) this.unfinished = undefined
      return
    }
    if (next.done) return this.endChunks()
    const chunk = next.value
    if (typeof chunk === 'string') this.spool.add([Buffer.from(chunk, 'utf16le')], Block.Text)
    else this.spool.add([Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)], Block.Bytes)
  }

  private endChunks(): void {
    this.spool.add([], Block.End)
    this.unfinished = undefined
  }
}
