import { appendFileSync, closeSync, mkdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs'
import { basename, dirname, join, sep } from 'node:path'
import { UsageError } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { printable } from '../text/printable.js'
import { statOf } from './files.js'
import { refuseOverwriting } from './overwriting.js'
import { PartialFile, realTarget, syncFolder, syncPath } from './partial-file.js'
import { partialPath, removeTemporary, trackTemporary } from './temporary.js'

/** Files that appear in a folder together, once all are complete. No file is kept open, so there can be any number. */
export class FolderOutput {
  /** The real path of the folder. */
  readonly folder: string
  private readonly partials = new Map<string, PartialFile>()
  private readonly exists: boolean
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
    this.exists = stats !== undefined
    this.partialFolder = partialPath(stats ? join(this.folder, 'tables') : this.folder)
    trackTemporary(this.partialFolder)
    try {
      mkdirSync(this.partialFolder)
    } catch (error) {
      this.close()
      throw Object.assign(error as Error, { path: name })
    }
  }

  get files(): string[] {
    return [...this.partials.keys()].map((name) => this.shownPath(name))
  }

  /** The size of each file so far. */
  get sizes(): Record<string, number> {
    return Object.fromEntries([...this.partials.keys()].map((name) => [name, statSync(this.pathFor(name)).size]))
  }

  /** Where to write a file until it is published. */
  pathFor(name: string): string {
    return getOrMake(this.partials, name, () => {
      const path = join(this.folder, name)
      refuseOverwriting([path], this.inputs)
      if (statOf(path)?.isDirectory()) throw new UsageError(`${printable(this.shownPath(name))} is a folder`)
      const file = new PartialFile(path, join(this.partialFolder, name))
      closeSync(file.create())
      return file
    }).partial
  }

  /** Runs some work on a file, and gives any system error the file's final name. */
  attempt(name: string, work: () => void): void {
    try {
      work()
    } catch (error) {
      throw 'syscall' in (error as Error) ? Object.assign(error as Error, { path: this.shownPath(name) }) : error
    }
  }

  append(name: string, text: string): void {
    this.attempt(name, () => appendFileSync(this.pathFor(name), text))
  }

  async finish(): Promise<void> {
    for (const name of this.partials.keys()) await syncPath(this.pathFor(name))
    syncFolder(this.partialFolder)
  }

  /** Moves the files into place, in the order in which they were begun. Then removes those of `earlier` that it lacks. */
  publish(earlier: readonly string[]): void {
    const stale = [...new Set(earlier)]
      .filter((name) => name === basename(name) && !this.partials.has(name))
      .map((name) => join(this.folder, name))
    refuseOverwriting(
      stale.filter((path, index) => stale.indexOf(path) === index),
      this.inputs,
    )
    if (!this.exists) renameSync(this.partialFolder, this.folder)
    else for (const file of this.partials.values()) file.publish(false)
    for (const path of stale) rmSync(path, { force: true })
    syncFolder(this.exists ? this.folder : dirname(this.folder))
  }

  /** Removes whatever has not been published. */
  close(): void {
    for (const file of this.partials.values()) file.discard()
    removeTemporary(this.partialFolder)
  }

  private shownPath(name: string): string {
    return this.name.includes('..') ? this.name + sep + name : join(this.name, name)
  }
}
