import { mkdirSync, renameSync } from 'node:fs'
import { appendFile, open } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'
import { refuseOverwriting, statOf } from './files.js'
import { partialPath, removeTemporary, trackTemporary } from './temporary.js'

/** Files that appear in a folder together, once all are complete. No file is kept open, so there can be any number. */
export class FolderOutput {
  private readonly names = new Set<string>()
  private readonly exists: boolean
  private readonly partial: string

  constructor(
    private readonly folder: string,
    private readonly inputs: readonly string[],
  ) {
    const stats = statOf(folder)
    if (stats && !stats.isDirectory()) throw new UsageError(`${printable(folder)} is not a folder`)
    this.exists = stats !== undefined
    // Inside an existing folder, since that may be a volume of its own.
    this.partial = partialPath(this.exists ? join(folder, 'tables') : resolve(folder))
    mkdirSync(dirname(this.partial), { recursive: true })
    trackTemporary(this.partial)
    try {
      mkdirSync(this.partial)
    } catch (error) {
      this.close()
      throw Object.assign(error as Error, { path: folder })
    }
  }

  get files(): string[] {
    return [...this.names].map((name) => join(this.folder, name))
  }

  async append(name: string, text: string | Buffer): Promise<void> {
    this.names.add(name)
    await appendFile(join(this.partial, name), text).catch((error: Error) =>
      Promise.reject(Object.assign(error, { path: join(this.folder, name) })),
    )
  }

  async finish(): Promise<void> {
    refuseOverwriting(this.files, this.inputs)
    for (const name of this.names) {
      if (statOf(join(this.folder, name))?.isDirectory())
        throw new UsageError(`${printable(join(this.folder, name))} is a folder`)
      const file = await open(join(this.partial, name), 'r+')
      await file.sync().finally(() => file.close())
    }
  }

  /** Moves the files into place, in the order in which they were begun. */
  publish(): void {
    if (!this.exists) renameSync(this.partial, this.folder)
    else for (const name of this.names) renameSync(join(this.partial, name), join(this.folder, name))
  }

  /** Removes whatever has not been published. */
  close(): void {
    removeTemporary(this.partial)
  }
}
