// Chooses the documents that a database has not had.
import type { Chunk } from '../../core/chunks.js'
import { XmlError } from '../../core/errors.js'
import type { DocumentLog, EarlierDocument } from '../destinations/sql/document-log.js'
import type { SourceDocument, StreamedDocument } from '../../io/documents.js'
import { Spool } from '../../io/spool.js'
import type { Run } from '../../jobs/pipeline/run.js'
import { hashing, sha256 } from '../job/document-hasher.js'
import type { UnchangedFiles } from './unchanged-files.js'

/** The options that say what becomes of a document. */
export interface DocumentRules {
  onChanged?: 'fail' | 'replace' | 'append'
  snapshot?: boolean
  hasKeys: boolean
}

/** A document that is to be loaded. */
interface Chosen {
  name: string | undefined
  /** Its row in the log. One that cannot be read to its end has none. */
  id: number | undefined
  /** The documents whose rows it replaces. */
  replaces: EarlierDocument[]
}

const TEXT_TAG = 1

/** Reads a document into a spool, since its hash decides whether it is parsed. A failure is left to whoever reads it back. */
async function spooled(document: StreamedDocument, spool: Spool): Promise<[SourceDocument, string | undefined]> {
  let hash: string | undefined
  let failure: { error: unknown } | undefined
  try {
    for await (const chunk of hashing(document.chunks, (digest) => (hash = digest))) {
      if (typeof chunk === 'string') spool.add([Buffer.from(chunk, 'utf16le')], TEXT_TAG)
      else spool.add([Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)], 0)
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException & { hint?: string }).hint !== undefined && !(error instanceof XmlError))
      throw error
    failure = { error }
  }
  async function* chunks(): AsyncGenerator<Chunk> {
    for (const { bytes, tag } of spool.read(true)) yield tag === TEXT_TAG ? bytes.toString('utf16le') : bytes
    if (failure) await Promise.reject(failure.error as Error)
  }
  return [{ ...document, chunks: chunks() }, hash]
}

/** Passes on the documents that are to be loaded, and keeps the log. */
export class NewDocuments {
  /** How many were passed over. */
  alreadyLoaded = 0
  /** Tells this run's documents, by their names and contents, from those of any other. */
  fingerprint = ''
  /** Documents are chosen ahead of their reading. */
  private readonly waiting: Chosen[] = []
  private current: Chosen | undefined
  private readonly abandoned: number[] = []
  /** The earlier documents whose rows go, by their ids. */
  private readonly replaced = new Map<number, EarlierDocument>()
  /** The documents that were passed over for having the content of one with another name, by that one's id. */
  private readonly copies = new Map<number, string | undefined>()
  private readonly lastEarlierId: number
  private chosenCount = 0

  constructor(
    private readonly run: Run,
    private readonly log: DocumentLog,
    private readonly files: UnchangedFiles,
    private readonly rules: DocumentRules,
  ) {
    this.lastEarlierId = log.lastId
  }

  /** The names under which the rows that go were loaded. */
  get replacedNames(): Set<string> {
    return new Set([...this.replaced.values()].flatMap(({ name }) => name ?? []))
  }

  async *choose(documents: AsyncGenerator<SourceDocument>): AsyncGenerator<SourceDocument> {
    for await (const found of documents) {
      const spool = new Spool({ tempDir: this.run.options.tempDir })
      try {
        const [document, hash] = 'bytes' in found ? [found, sha256(found.bytes)] : await spooled(found, spool)
        this.files.count(document.name)
        const chosen =
          hash === undefined ? { name: found.name, id: undefined, replaces: [] } : await this.decide(found.name, hash)
        if (chosen) this.waiting.push(chosen)
        if (chosen) yield document
        else this.passOver(1)
      } finally {
        spool.close()
      }
    }
  }

  passOver(count: number): void {
    this.alreadyLoaded += count
    this.run.documents.count += count
  }

  begin(): void {
    this.current = this.waiting.shift()
  }

  /** Forgets the current document, so that the next run tries it again. */
  abandon(): void {
    const { name, id, replaces } = this.current as Chosen
    if (id !== undefined) this.abandoned.push(id)
    for (const earlier of replaces) this.replaced.delete(earlier.id)
    this.files.noteFailure(name)
  }

  /** Counts all documents as passed over after all. */
  async undo(): Promise<void> {
    this.alreadyLoaded += this.chosenCount
    this.replaced.clear()
    await this.log.removeAfter(this.lastEarlierId)
  }

  /** Completes the log. */
  async finish(): Promise<void> {
    for (const [id, copy] of this.copies) {
      const { name } = this.replaced.get(id) ?? {}
      if (name === undefined) continue
      throw new XmlError(
        'DOCUMENT_CHANGED',
        `${copy ?? 'The input'} was passed over for having the content of ${name}, which is replaced`,
        {
          hint: `Name ${name} first, or sync it by itself first.`,
        },
      )
    }
    await this.log.remove([...this.abandoned, ...this.replaced.keys()])
    await this.files.save(this.replaced.size > 0)
  }

  /** Undefined if the document is to be passed over. */
  private async decide(name: string | undefined, hash: string): Promise<Chosen | undefined> {
    const { log, rules, lastEarlierId } = this
    const { hasKeys, snapshot, onChanged = hasKeys ? 'append' : 'fail' } = rules
    if (snapshot) this.fingerprint = sha256(JSON.stringify([this.fingerprint, name, hash]))
    const latest = await log.latestWithName(name)
    const isUnchanged = latest?.sha256 === hash
    const isKnownName = name !== undefined && latest !== undefined && latest.id <= lastEarlierId
    // A snapshot has to read what it knows, or those records would seem to be missing.
    if (isUnchanged && !(snapshot && latest.id <= lastEarlierId)) return undefined
    // A file that goes back to an earlier content has changed all the same, if each content replaces the one before.
    const mayBeCopy = !hasKeys && !(isKnownName && onChanged === 'replace')
    const original = mayBeCopy ? (await log.withHash(hash)).find(({ id }) => !this.replaced.has(id)) : undefined
    if (original) return void this.copies.set(original.id, name)
    if (isKnownName && !isUnchanged && onChanged === 'fail') throw changedDocument(name, latest)
    const replaces = isKnownName && (isUnchanged || onChanged === 'replace') ? await log.allWithName(name) : []
    for (const earlier of replaces) this.replaced.set(earlier.id, earlier)
    this.chosenCount++
    return { name, replaces, id: await log.add([{ name, sha256: hash }]) }
  }
}

function changedDocument(name: string, { sha256: hash }: EarlierDocument): XmlError {
  const how = hash === null ? 'in part, or by a release that kept no hash of it' : 'with other content'
  return new XmlError('DOCUMENT_CHANGED', `${name} was loaded before, ${how}`)
}
