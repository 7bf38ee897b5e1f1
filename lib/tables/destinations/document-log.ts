// What a target knows of the documents that it has had.
import { resolve } from 'node:path'
import type { Hasher } from '../../io/hashes.js'

/** A document that is loaded. */
export interface LoggedDocument {
  id: number
  name: string | undefined
  /** Of its content after decompression. Absent if only a part of it is loaded. */
  hash: string | undefined
  /** The time of an archive's member, in milliseconds. */
  modified?: number | undefined
}

/** A document whose rows the target has. */
export interface EarlierDocument {
  id: number
  name: string | null
  hash: string | null
}

/** A file whose documents have all been had. Its version changes whenever it does. */
export interface KnownFile {
  path: string
  version: string
  documents: number
}

/** The log of a target. */
export interface DocumentLog {
  /** The last id before this run. */
  readonly lastId: number
  createHasher(): Hasher
  add(documents: readonly LoggedDocument[]): Promise<void>
  /** A name is known also if it is another way to the same file. */
  latestWithName(name: string | undefined): Promise<EarlierDocument | undefined>
  allWithName(name: string): Promise<EarlierDocument[]>
  withHash(hash: string): Promise<EarlierDocument[]>
  /** Notes that the target does not have the rows of some documents, or no longer has them. */
  setStatus(ids: readonly number[], status: 'skipped' | 'replaced'): Promise<void>
  /** How many documents a file holds, if it is known in this version. */
  documentsIn(path: string, version: string): Promise<number | undefined>
  noteFiles(files: readonly KnownFile[]): Promise<void>
  forgetFiles(): Promise<void>
}

/** The URL or the full path for a document's name. */
export const wholeName = (name: string): string => (/^https?:\/\//.test(name) ? name : resolve(name))
