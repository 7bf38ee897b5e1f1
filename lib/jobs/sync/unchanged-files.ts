// Spares a run the reading of files that are as they were when all their documents were loaded.
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { FILES_TABLE } from '../../destinations/sql/document-log.js'
import type { SqlDestination } from '../../destinations/sql/sql-destination.js'
import type { InputFile } from '../../io/folder-walker.js'
import { batchOf } from '../../records/row-batch.js'

/** A file that changed less than this many milliseconds ago may change again without getting another time. */
const CLOCK_STEP = { fine: 20, wholeSeconds: 2000 }
const COLUMNS = (['path', 'version', 'documents'] as const).map(
  (name, index) => ({ name, index, type: 'text' }) as const,
)

interface ReadFile {
  path: string
  version: string | undefined
  documents: number
}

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
  /** The files that are read, by their names. */
  private readonly read = new Map<string | undefined, ReadFile>()

  constructor(private readonly destination: SqlDestination) {}

  /** Gives the files that have to be read, and how many documents the others hold. */
  async choose(
    files: readonly InputFile[],
    include: unknown,
    readsAll: boolean,
  ): Promise<{ changed: InputFile[]; known: number }> {
    const { driver } = this.destination
    await this.createTable()
    const changed: InputFile[] = []
    let known = 0
    for (const file of files) {
      const path = file.isExcluded || file.path === undefined ? undefined : resolve(file.path)
      const version = path && versionOf(path, include)
      const query = `SELECT "documents" FROM "${FILES_TABLE}" WHERE "path" = ? AND "version" = ?`
      const [same] =
        path && version && !readsAll ? await driver.query<{ documents: unknown }>(query, path, version) : []
      if (same) known += Number(same.documents)
      else changed.push(file)
      if (path && !same) this.read.set(file.name, { path, version, documents: 0 })
    }
    return { changed, known }
  }

  /** Counts a document for the file that holds it. */
  count(document: string | undefined): void {
    const file = this.fileOf(document)
    if (file) file.documents++
  }

  /** Has the next run read the file of a document again. */
  noteFailure(document: string | undefined): void {
    const file = this.fileOf(document)
    if (file) file.version = undefined
  }

  /** Notes the files that were read. Once rows were replaced, any other file may hold a copy of what has gone. */
  async save(forgetsOthers: boolean): Promise<void> {
    const { driver } = this.destination
    const files = [...new Map([...this.read.values()].map((file) => [file.path, file])).values()]
    if (forgetsOthers) await driver.run(`DELETE FROM "${FILES_TABLE}"`)
    else for (const { path } of files) await driver.run(`DELETE FROM "${FILES_TABLE}" WHERE "path" = ?`, path)
    const rows = files.flatMap(({ path, version, documents }) =>
      version && documents > 0 ? [[path, version, String(documents)]] : [],
    )
    if (rows.length > 0) await driver.insert(FILES_TABLE, COLUMNS, batchOf(rows))
  }

  private async createTable(): Promise<void> {
    const { destination } = this
    if (!destination.stored?.syncOptions) destination.checkFree(FILES_TABLE)
    if (!destination.had(FILES_TABLE))
      await destination.driver.run(
        `CREATE TABLE "${FILES_TABLE}" ("path" TEXT PRIMARY KEY, "version" TEXT, "documents" INTEGER)`,
      )
  }

  /** The name of an archive's member starts with that of the archive. */
  private fileOf(document = ''): ReadFile | undefined {
    for (let end = document.length; end > 0; end = document.lastIndexOf('/', end - 1)) {
      const file = this.read.get(document.slice(0, end))
      if (file) return file
    }
    return undefined
  }
}
