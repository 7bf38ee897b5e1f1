// Spares a run the reading of files that are as they were when all their documents were loaded.
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { FILES_TABLE } from '../destinations/sql/document-log.js'
import type { SqlDestination } from '../destinations/sql/sql-destination.js'
import type { InputFile } from '../../io/folder-walker.js'
import dependencies from '../../text/dependencies.cjs'
import { batchOf } from '../../records/row-batch.js'

/** A file that changed less than this many milliseconds ago may change again without getting another time. */
const CLOCK_STEP = { fine: 20, wholeSeconds: 2000 }
const COLUMNS = (['path', 'version', 'documents'] as const).map(
  (name, index) => ({ name, index, type: 'text' }) as const,
)

const ROWS_PER_INSERT = 1000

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
  private include: unknown

  constructor(private readonly destination: SqlDestination) {}

  /** Gives the files that have to be read, and how many documents the others hold. */
  async choose(
    files: readonly InputFile[],
    include: unknown,
    readsAll: boolean,
  ): Promise<{ changed: InputFile[]; known: number }> {
    const { driver } = this.destination
    await this.createTable()
    const changed = this.read
    this.versions = new Uint32Array(files.length)
    this.documents = new Uint32Array(files.length)
    this.include = include
    let known = 0
    for (const file of files) {
      const path = pathOf(file)
      const version = path && versionOf(path, include)
      const query = `SELECT "documents" FROM "${FILES_TABLE}" WHERE "path" = ? AND "version" = ?`
      const [same] =
        path && version && !readsAll ? await driver.query<{ documents: unknown }>(query, path, version) : []
      if (same) known += Number(same.documents)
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
    const { driver } = this.destination
    if (forgetsOthers) await driver.run(`DELETE FROM "${FILES_TABLE}"`)
    for (let start = 0; start < this.read.length; start += ROWS_PER_INSERT) {
      const files = this.read.slice(start, start + ROWS_PER_INSERT)
      const paths = files.flatMap((file) => pathOf(file) ?? [])
      if (paths.length > 0)
        await driver.run(`DELETE FROM "${FILES_TABLE}" WHERE "path" IN (${paths.map(() => '?').join()})`, ...paths)
      const rows = new Map(files.flatMap((_, index) => this.rowFor(start + index)).map((row) => [row[0], row]))
      if (rows.size > 0) await driver.insert(FILES_TABLE, COLUMNS, batchOf([...rows.values()]))
    }
  }

  /** None for a file that has changed during the run. */
  private rowFor(index: number): string[][] {
    const path = pathOf(this.read[index])
    const version = path && this.versions[index] !== 0 && this.documents[index] > 0 && versionOf(path, this.include)
    return version && checksumOf(version) === this.versions[index]
      ? [[path, version, String(this.documents[index])]]
      : []
  }

  private async createTable(): Promise<void> {
    const { destination } = this
    if (!destination.stored?.syncOptions) destination.checkFree(FILES_TABLE)
    if (!destination.had(FILES_TABLE))
      await destination.driver.run(
        `CREATE TABLE "${FILES_TABLE}" ("path" TEXT PRIMARY KEY, "version" TEXT, "documents" INTEGER)`,
      )
  }
}
