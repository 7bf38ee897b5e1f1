import { appendFileSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'
import { statOf, withShownPath } from './files.js'
import { commitFolder, isOwnPath } from './folder-commit.js'
import { refuseOverwriting } from './overwriting.js'
import { checkReplaceable, inheritAccess, realTarget, syncFolder, syncPath } from './partial-file.js'
import { partialPath, removeAbandoned, removeTemporary, trackTemporary } from './temporary.js'

/** Files that appear in a folder together, once all are complete. No file is kept open, so there can be any number. */
export class FolderOutput {
  /** The real path of the folder. */
  readonly folder: string
  /** The files so far. */
  readonly names = new Set<string>()
  /** It becomes the folder, or lies inside an existing one, which may be a volume of its own. */
  private readonly partialFolder: string

  constructor(
    private readonly name: string,
    private readonly inputs: readonly string[],
  ) {
    const stats = statOf(name)
    if (stats && !stats.isDirectory()) throw new UsageError(`${printable(name)} is not a folder`)
    if (!stats) mkdirSync(dirname(name), { recursive: true })
    this.folder = stats ? realpathSync.native(name) : realTarget(name)
    const inside = join(this.folder, 'tables')
    for (const path of [this.folder, inside]) removeAbandoned(path)
    this.partialFolder = partialPath(stats ? inside : this.folder)
    trackTemporary(this.partialFolder)
    try {
      mkdirSync(this.partialFolder)
    } catch (error) {
      this.close()
      throw Object.assign(error as Error, { path: name })
    }
  }

  get files(): string[] {
    return [...this.names].map((name) => this.shownPath(name))
  }

  /** The size of each file so far. */
  get sizes(): Record<string, number> {
    return Object.fromEntries([...this.names].map((name) => [name, statSync(this.pathFor(name)).size]))
  }

  /** Where to write a file until it is published. It may lie one folder down. */
  pathFor(name: string): string {
    const partial = join(this.partialFolder, name)
    if (this.names.has(name)) return partial
    const path = join(this.folder, name)
    const existing = statOf(path)
    refuseOverwriting([path], this.inputs)
    if (existing?.isFile() === false)
      throw new UsageError(
        `${printable(this.shownPath(name))} is ${existing.isDirectory() ? 'a folder' : 'not a file'}`,
      )
    if (existing) checkReplaceable(realTarget(path), existing)
    this.attempt(name, () => {
      if (dirname(name) !== '.') mkdirSync(dirname(partial), { recursive: true })
      writeFileSync(partial, '', { flag: 'wx', mode: existing ? 0o600 : 0o666 })
    })
    this.names.add(name)
    return partial
  }

  /** Runs some work on a file, and gives any system error the file's final name. */
  attempt<Result>(name: string, work: () => Result): Result {
    return withShownPath(this.shownPath(name), work)
  }

  append(name: string, text: string | Buffer, options?: { flush: boolean }): void {
    this.attempt(name, () => appendFileSync(this.pathFor(name), text, options))
  }

  /** Drops a file that has not been published. */
  remove(name: string): void {
    rmSync(this.pathFor(name))
    this.names.delete(name)
  }

  async finish(): Promise<void> {
    for (const name of this.names) await syncPath(this.pathFor(name))
    for (const folder of new Set(['.', ...[...this.names].map(dirname)])) syncFolder(join(this.partialFolder, folder))
  }

  /** Moves the files into place. `findEarlier` gives the names of an earlier run's files, which go, or throws to change nothing. */
  async publish(findEarlier: () => readonly string[]): Promise<void> {
    const { folder, partialFolder, names } = this
    if (!statOf(folder) && this.becomeFolder()) return
    await commitFolder(folder, partialFolder, () => {
      const stale = [...new Set(findEarlier())].filter((name) => isOwnPath(name) && !names.has(name))
      const files = stale.filter((name) => !statOf(join(folder, name))?.isDirectory())
      for (const name of files) refuseOverwriting([join(folder, name)], this.inputs)
      for (const name of names) inheritAccess(this.pathFor(name), join(folder, name))
      return files
    })
  }

  /** Removes whatever has not been published. */
  close(): void {
    removeTemporary(this.partialFolder)
  }

  /** Returns false if another run has just made the folder. */
  private becomeFolder(): boolean {
    try {
      renameSync(this.partialFolder, this.folder)
    } catch (error) {
      if (statOf(this.folder)?.isDirectory()) return false
      throw error
    }
    syncFolder(dirname(this.folder))
    return true
  }

  shownPath(name: string): string {
    return this.name.includes('..') ? this.name + sep + name : join(this.name, name)
  }
}
