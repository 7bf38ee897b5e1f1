// Spares a run the reading of files that are as they were when all their documents were loaded.
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import type { DocumentLog, KnownFile } from '../destinations/document-log.js'
import type { InputFile } from '../../io/folder-walker.js'
import dependencies from '../../text/dependencies.cjs'

/** A file that changed less than this many milliseconds ago may change again without getting another time. */
const CLOCK_STEP = { fine: 20, wholeSeconds: 2000 }
const FILES_AT_ONCE = 1000

const pathOf = ({ isExcluded, path }: InputFile): string | undefined =>
  isExcluded || path === undefined ? undefined : resolve(path)
const checksumOf = (version: string | undefined): number =>
  version === undefined ? 0 : dependencies.zlib().crc32(version)

/** The name of an archive's member starts with that of the archive. */
const holds = ({ name }: InputFile, document: string): boolean => document === name || document.startsWith(`${name}/`)

/** Something that changes whenever a file does, or undefined if that cannot be relied on. */
function versionOf(path: string, include: unknown): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false })
  if (!stats) return undefined
  const step = stats.ctimeNs % 1_000_000_000n === 0n ? CLOCK_STEP.wholeSeconds : CLOCK_STEP.fine
  if (Date.now() - Number(stats.ctimeMs) < step) return undefined
  return [stats.size, stats.mtimeNs, stats.ctimeNs, stats.ino, JSON.stringify(include ?? null)].join(' ')
}

/** The files of a run, with their versions. */
export class UnchangedFiles {
  /** The files that are read. There may be millions, so only two numbers are kept of each. */
  private readonly read: InputFile[] = []
  /** The checksum of each one's version before it was read, or 0 if it has to be read again, and its count of documents. */
  private versions = new Uint32Array(0)
  private documents = new Uint32Array(0)
  /** The index of the file that the last document came from. */
  private current = 0

  constructor(
    private readonly log: DocumentLog,
    private readonly include: unknown,
  ) {}

  /** Gives the files that have to be read, and how many documents the others hold. */
  async choose(files: readonly InputFile[], readsAll: boolean): Promise<{ changed: InputFile[]; known: number }> {
    const changed = this.read
    this.versions = new Uint32Array(files.length)
    this.documents = new Uint32Array(files.length)

    let known = 0
    for (const file of files) {
      const path = pathOf(file)
      const version = path && versionOf(path, this.include)
      const documents = path && version && !readsAll ? await this.log.documentsIn(path, version) : undefined
      if (documents) known += documents
      else this.versions[changed.push(file) - 1] = checksumOf(version)
    }
    return { changed, known }
  }

  /** Counts a document for the file that holds it. Documents come in the order of their files. */
  count(document: string | undefined): void {
    for (let index = this.current; document !== undefined && index < this.read.length; index++) {
      if (!holds(this.read[index], document)) continue
      this.documents[(this.current = index)]++
      return
    }
  }

  /** Has the next run read the file of a document again. */
  noteFailure(document = ''): void {
    let index = Math.min(this.current, this.read.length - 1)
    while (index >= 0 && !holds(this.read[index], document)) index--
    if (index >= 0) this.versions[index] = 0
  }

  /** Notes the files that were read. Once rows were replaced, any other file may hold a copy of what has gone. */
  async save(forgetsOthers: boolean): Promise<void> {
    if (forgetsOthers) await this.log.forgetFiles()
    for (let start = 0; start < this.read.length; start += FILES_AT_ONCE) {
      const files = this.read
        .slice(start, start + FILES_AT_ONCE)
        .flatMap((_, index) => this.entryFor(start + index) ?? [])
      await this.log.noteFiles([...new Map(files.map((file) => [file.path, file])).values()])
    }
  }

  /** Undefined for a file that has changed during the run, or that has to be read again. */
  private entryFor(index: number): KnownFile | undefined {
    const path = pathOf(this.read[index])
    const documents = this.documents[index]
    const version = path && this.versions[index] !== 0 && documents > 0 && versionOf(path, this.include)
    return version && checksumOf(version) === this.versions[index] ? { path, version, documents } : undefined
  }
}
