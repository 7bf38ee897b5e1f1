// Finds the documents of a source. Files, folders, archives and streams differ only here.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { ChunkEncoder, type Chunk } from '../core/chunks.js'
import { UsageError, XmlError, type Problem } from '../core/errors.js'
import { ByteReader } from './byte-reader.js'
import { hashOf, MemberCopies } from './compressed-copies.js'
import { decompressAll } from './compression/decompress.js'
import { gunzipWhole } from './compression/deflate.js'
import {
  ARCHIVE_NAME,
  archiveKindOf,
  COMPRESSED_NAME,
  compressionOf,
  isPacked,
  MAGIC_LENGTH,
  startsAsText,
  TAR_BLOCK,
  type ArchiveKind,
} from './compression/formats.js'
import { startingWith, type IncludeOptions, type SourceDocument, type StreamedDocument } from './documents.js'
import { EntryFilter, SNIFFED_SIZE, type Choice } from './entry-filter.js'
import { failing, SMALL_DOCUMENT, type Entry } from './entry.js'
import { entryOf } from './file-list.js'
import type { InputFile } from './folder-walker.js'
import { checkSource, describeSource, isDocument, nameOfUrl, peekChunks, type ReadObserver } from './input.js'

/** How documents are found and watched. */
export interface DocumentOptions extends IncludeOptions, ReadObserver {
  /** What a document is by its name. Default: XML. */
  kind?: 'xml' | 'json'
  /** How many threads may unpack bzip2. */
  jobs?: number
  tempDir?: string
  onIgnore?(name: string): void
  onProblem?(problem: Problem): void
  /** Whether bad files are skipped, so that no bytes may be given whose checksum then proves wrong. */
  checksFirst?: boolean
  /** Takes only these of the files and of their members, counted from 0. */
  range?: { start: number; end: number }
}

/** How deep archives may lie in each other, and how many times one file may be compressed. */
const MAX_ARCHIVE_DEPTH = 4
const MAX_COMPRESSIONS = 2
/** From this size on, a file is unpacked on another thread. */
const LARGE_FILE = 512 * 1024
/** The event loop gets a turn after this many small entries, or this many bytes of them. */
const ENTRIES_PER_TURN = 128

/** Where an entry lies. */
interface Nesting {
  depth: number
  /** Whether an archive around it has matched `include`. */
  isIncluded: boolean
  /** Present within an archive. */
  copies?: MemberCopies
}

async function* asBytes(chunks: AsyncIterable<Chunk>): AsyncGenerator<Buffer> {
  const encoder = new ChunkEncoder()
  for await (const chunk of chunks) yield encoder.encode(chunk)
  yield encoder.end()
}

const tooDeep = (reason: string): XmlError =>
  new XmlError('BAD_ARCHIVE', reason, { hint: 'Unpack the outer ones first.' })

const isDamage = (error: unknown): error is XmlError =>
  error instanceof XmlError && (error.code === 'BAD_GZIP' || error.code === 'BAD_ARCHIVE')

/** Turns damage that shows after some bytes were given into an error that cannot be skipped. */
async function* failingOnDamage(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let hasGiven = false
  try {
    for await (const bytes of chunks) {
      hasGiven = true
      yield bytes
    }
  } catch (error) {
    throw hasGiven && isDamage(error)
      ? new XmlError('BAD_CHECKSUM', `${error.reason}, and its records cannot be taken back`)
      : error
  }
}

/** Finds the documents in some inputs. */
export class DocumentFinder {
  /** How many files and members it has come to, as `range` counts them. */
  position = 0
  private readonly filter: EntryFilter
  private readonly watch: ReadObserver
  private hasMany: boolean
  private bytesRead = 0
  private workSinceTurn = 0
  /** Whether it is reading something only to check it, which is no progress. */
  private isChecking = false

  constructor(
    private readonly files: readonly InputFile[],
    private readonly options: DocumentOptions = {},
  ) {
    this.filter = new EntryFilter(options.include, options.kind ?? 'xml')
    this.hasMany = files.length > 1 || files[0]?.innerPath !== undefined
    this.watch = { signal: options.signal, stallTimeout: options.stallTimeout, onRead: (bytes) => this.advance(bytes) }
  }

  /** The documents in order. */
  documents(): AsyncGenerator<SourceDocument> {
    return this.documentsIn(this.entries(), { depth: 0, isIncluded: false })
  }

  private advance(bytes: number): void {
    if (this.isChecking) return
    this.bytesRead += bytes
    if (bytes > 0) this.options.onRead?.(bytes)
  }

  private *entries(): Generator<Entry> {
    for (const file of this.files) {
      const end = this.bytesRead + (file.size ?? 0)
      yield entryOf(file, this.watch, this.hasMany)
      this.advance(Math.max(end - this.bytesRead, 0))
    }
  }

  /** They have no size, so that none waits for the next to fill a batch: that may be long in coming. */
  private async *entriesOfSequence(items: AsyncIterable<unknown>): AsyncGenerator<Entry> {
    this.hasMany = true
    for await (const source of items) {
      if (!isDocument(source)) throw new UsageError('A sequence of documents must have only Blobs, Files and Responses')
      checkSource(source)
      const { url } = source as { url?: string }
      const { name = url ? nameOfUrl(new URL(url)) : undefined, charset } = describeSource(source)
      yield entryOf({ source, name, charset }, this.watch, true)
    }
  }

  /** Counts a file or a member, and tells whether `range` has it. */
  private isInRange(): boolean {
    return this.position++ >= (this.options.range?.start ?? 0) && !this.isPastRange(1)
  }

  private isPastRange(slack = 0): boolean {
    return this.position - slack >= (this.options.range?.end ?? Infinity)
  }

  private async *documentsIn(
    entries: Iterable<Entry> | AsyncIterable<Entry>,
    nesting: Nesting,
  ): AsyncGenerator<SourceDocument> {
    const { depth } = nesting
    for await (const entry of entries) {
      if (depth <= 1 && this.isPastRange()) return
      if ((this.workSinceTurn += SMALL_DOCUMENT / ENTRIES_PER_TURN + (entry.size ?? 0)) > SMALL_DOCUMENT)
        await this.turn()
      if (depth === 1 && !this.isInRange()) continue
      let choice = this.filter.choose(entry, nesting.isIncluded)
      const { namesake } = entry as Partial<InputFile>
      if (namesake && choice !== 'ignore' && (await this.isCopyOf(entry, namesake))) choice = 'ignore'
      try {
        let bytes = choice === 'ignore' ? undefined : entry.readWhole?.()
        if (bytes?.[0] === 0x1f) bytes = gunzipWhole(bytes, SMALL_DOCUMENT) ?? bytes
        if (choice !== 'ignore' && (!bytes || isPacked(bytes) || ARCHIVE_NAME.test(entry.name ?? '')))
          yield* this.unpack(entry, bytes, choice, nesting)
        else if (this.accepts(entry, choice, bytes, depth) && !this.isCopy(entry, bytes, nesting))
          yield { name: entry.name, bytes: bytes as Buffer, modified: entry.modified }
      } catch (error) {
        if (depth > 0 || this.isInRange())
          yield { name: entry.name, chunks: failing(error), isOneOfMany: this.hasMany || depth > 0 }
      }
    }
  }

  private async turn(): Promise<void> {
    this.workSinceTurn = 0
    await nextTurn()
    this.options.signal?.throwIfAborted()
  }

  /** Whether an entry that starts with some bytes is read as a document. If not, it is counted. */
  private accepts({ name = '' }: Entry, choice: Choice, head: Buffer | undefined, depth: number): boolean {
    if (depth === 0 && !this.isInRange()) return false
    const isWanted = choice === 'sniff' ? this.filter.startsAsDocument(head as Buffer) : choice !== 'ignore'
    if (!isWanted) this.options.onIgnore?.(name)
    return isWanted
  }

  /** Whether a member has come before under another compression. If so, it is counted. */
  private isCopy({ name = '' }: Entry, bytes: Buffer | undefined, { copies }: Nesting): boolean {
    const isCopy = copies?.isCopy(name, bytes) ?? false
    if (isCopy) this.options.onIgnore?.(name)
    return isCopy
  }

  private async isCopyOf(entry: Entry, namesake: InputFile): Promise<boolean> {
    if (this.filter.choose(namesake, false) === 'ignore') return false
    const hash = await hashOf(this.contentOf(entry))
    return hash !== undefined && hash === (await hashOf(this.contentOf(entryOf(namesake, this.watch, true))))
  }

  /** Reads an entry once more, to check it. */
  private async *contentOf(entry: Entry): AsyncGenerator<Buffer> {
    const layers = [entry.open()]
    this.isChecking = true
    try {
      yield* (await this.decompressed(entry, new ByteReader(asBytes(layers[0])), layers)).rest()
    } finally {
      for (const layer of layers.reverse()) await layer.return(undefined)
      this.isChecking = false
    }
  }

  /** The same input, once its checksums have proved right. If it cannot be read twice, a wrong one will end the run. */
  private async checked(entry: Entry, input: ByteReader): Promise<ByteReader> {
    if (!entry.canReopen) return new ByteReader(failingOnDamage(input.rest()))
    try {
      for await (const _ of this.contentOf(entry));
    } catch (error) {
      if (isDamage(error)) throw error
    }
    return input
  }

  private async *unpack(
    entry: Entry,
    bytes: Buffer | undefined,
    choice: Choice,
    nesting: Nesting,
  ): AsyncGenerator<SourceDocument> {
    const { name, innerPath, path } = entry
    const isOneOfMany = this.hasMany || nesting.depth > 0
    const layers = [bytes ? startingWith<Chunk>(bytes, []) : entry.open()]
    try {
      let first = await layers[0].next()
      while (first.value?.length === 0) first = await layers[0].next()
      const chunks = startingWith(first.done ? '' : first.value, layers[0])
      if (isDocument(first.value)) return yield* this.documentsIn(this.entriesOfSequence(chunks), nesting)
      if (typeof first.value === 'string') return yield { name, chunks, isOneOfMany }
      let input = await this.decompressed(entry, new ByteReader(asBytes(chunks)), layers)
      const isCompressed = layers.length > 1
      const kind = archiveKindOf(input.buffered, choice === 'sniff' ? '' : name)
      const needsCheck = this.options.checksFirst && (isCompressed || entry.hasChecksum)
      // A zip with another ending is some program's own format, such as .docx.
      if (kind && (choice !== 'sniff' || !/\.[^/]*$/.test((innerPath ?? '').replace(COMPRESSED_NAME, '')))) {
        const inner = {
          depth: nesting.depth + 1,
          isIncluded: nesting.isIncluded || choice !== 'search',
          copies: new MemberCopies(),
        }
        if (needsCheck) input = await this.checked(entry, input)
        return yield* this.documentsInArchive(kind, name, isCompressed ? undefined : path, input, inner)
      }
      if (choice === 'sniff') await input.fill(SNIFFED_SIZE)
      if (!this.accepts(entry, choice, input.buffered, nesting.depth)) return
      const charset = isCompressed ? undefined : entry.charset
      const isHeld = isOneOfMany && (entry.size ?? Infinity) <= SMALL_DOCUMENT && charset === undefined
      let document: SourceDocument = {
        name,
        chunks: input.rest(),
        isOneOfMany,
        path,
        isCompressed,
        charset,
        modified: entry.modified,
      }
      if (isHeld) document = await inMemory(document)
      if ('chunks' in document && needsCheck)
        document.chunks = (await this.checked(entry, new ByteReader(asBytes(document.chunks)))).rest()
      if (!this.isCopy(entry, 'bytes' in document ? document.bytes : undefined, nesting)) yield document
    } finally {
      for (const layer of layers.reverse()) await layer.return(undefined)
    }
  }

  /** Takes off each compression, and reads enough to tell what is inside. */
  private async decompressed(
    { name, size }: Entry,
    input: ByteReader,
    layers: AsyncGenerator<Chunk>[],
  ): Promise<ByteReader> {
    const { jobs = 1, onProblem } = this.options
    for (;;) {
      if ((await input.fill()) && !startsAsText(input.buffered[0])) await input.fill(MAGIC_LENGTH)
      const kind = compressionOf(input.buffered)
      if (kind === undefined) break
      if (layers.length > MAX_COMPRESSIONS)
        throw tooDeep(`The data is compressed more than ${MAX_COMPRESSIONS} times over`)
      if (size === undefined && kind !== 'gzip') await input.fill(jobs > 1 || kind === 'bzip2' ? LARGE_FILE : 1)
      const threads = (size ?? input.buffered.length) >= LARGE_FILE ? jobs : 0
      const output = decompressAll(kind, input, {
        name,
        threads,
        report: (problem) => this.isChecking || onProblem?.({ ...problem, file: name }),
      })
      layers.push(output)
      input = new ByteReader(output)
    }
    const mayBeArchive = ARCHIVE_NAME.test(name ?? '') || !startsAsText(input.buffered[0])
    if (input.buffered.length > 0 && mayBeArchive) await input.fill(TAR_BLOCK)
    return input
  }

  private async *documentsInArchive(
    kind: ArchiveKind,
    name: string | undefined,
    path: string | undefined,
    input: ByteReader,
    nesting: Nesting,
  ): AsyncGenerator<SourceDocument> {
    if (nesting.depth > MAX_ARCHIVE_DEPTH)
      throw tooDeep(`Archives lie more than ${MAX_ARCHIVE_DEPTH} deep in each other`)
    const { onProblem, signal, tempDir } = this.options
    const report = (problem: Problem): void => onProblem?.({ ...problem, file: name })
    if (kind === 'tar')
      return yield* this.documentsIn((await import('./archives/tar.js')).tarEntries(input, name, report), nesting)
    const { ArchiveFile } = await import('./archives/archive-file.js')
    const entriesOf =
      kind === 'zip'
        ? (await import('./archives/zip.js')).zipEntries
        : (await import('./archives/seven-zip.js')).sevenZipEntries
    const file = path === undefined ? await ArchiveFile.spool(input.rest(), tempDir) : ArchiveFile.open(path, tempDir)
    try {
      yield* this.documentsIn(entriesOf(file, name, path === undefined ? { signal } : this.watch), nesting)
    } finally {
      file.close()
    }
  }
}

/** A document whole, if it proves small. Nothing is given of a small one whose checksum is wrong. */
async function inMemory(document: StreamedDocument): Promise<SourceDocument> {
  const { sample, rest, isWhole, failure } = await peekChunks(document.chunks, SMALL_DOCUMENT)
  if (isWhole) return { name: document.name, bytes: Buffer.concat(sample as Buffer[]), modified: document.modified }
  const isCut = failure?.error instanceof XmlError && failure.error.code === 'TRUNCATED'
  return { ...document, chunks: failure && !isCut ? failing(failure.error) : rest }
}
