// A source is a sequence of named documents.
import type { Chunk } from '../core/chunks.js'
import { UsageError, XmlError } from '../core/errors.js'
import { printable } from '../text/printable.js'

/** A document that is in memory. */
export interface SmallDocument {
  name: string | undefined
  bytes: Buffer
  charset?: undefined
  /** As in `Entry`. */
  modified?: number
}

/** A document that is read in chunks. They last until the next is asked for, and the document until the next document is. */
export interface StreamedDocument {
  name: string | undefined
  chunks: AsyncGenerator<Chunk>
  /** Whether it came from a folder, an archive or a list. */
  isOneOfMany: boolean
  /** The regular file that holds it, and whether that is compressed. */
  path?: string
  isCompressed?: boolean
  modified?: number
  /** The encoding that its `Content-Type` names. */
  charset?: string
}

/** One document of a source. One that cannot be opened has chunks that fail. */
export type SourceDocument = SmallDocument | StreamedDocument

/** The option of every function that takes a source. */
export interface IncludeOptions {
  /** Patterns that choose among the files of a folder and the members of an archive, such as `Posts.xml` or `2024/*.dat`. */
  include?: string | readonly string[]
}

/** An item, and then some more. */
export async function* startingWith<Item>(
  first: Item,
  rest: AsyncIterable<Item> | Iterable<Item>,
): AsyncGenerator<Item> {
  yield first
  yield* rest
}

/** The chunks of a document. */
export function chunksOf(document: SourceDocument): AsyncGenerator<Chunk> {
  return 'bytes' in document ? startingWith<Chunk>(document.bytes, []) : document.chunks
}

/** The error for inputs that hold no document. */
export function noDocuments(ignored: readonly string[] = []): XmlError {
  const reason = `There is no document to read${ignored.length > 0 ? `; ignored: ${ignored.join(', ')}` : ''}`
  return new XmlError('EMPTY_INPUT', reason, {
    hint: 'Check the path, and choose other files with --include (include).',
  })
}

/** The chunks of the one document of a source. A second is refused, after the first. */
export async function* onlyDocument(
  documents: AsyncIterable<SourceDocument>,
  onOpen?: (document: SourceDocument) => void,
): AsyncGenerator<Chunk> {
  let count = 0
  for await (const document of documents) {
    if (count++ > 0) {
      // If the archive is damaged here, that is the error to give.
      await chunksOf(document).next()
      throw new UsageError(
        `The source has several documents, such as ${printable(document.name ?? '')}; choose one with --include (include)`,
      )
    }
    onOpen?.(document)
    yield* chunksOf(document)
  }
  if (count === 0) throw noDocuments()
}
