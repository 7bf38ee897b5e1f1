import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { CHUNK_SIZE } from '../../../core/stage-logic.js'
import { readChunksSync } from '../../../io/files.js'
import type { FolderOutput } from '../../../io/folder.js'
import { EMPTY_CELLS_FILE } from './load-scripts.js'

const draftOf = (table: string): string => `.${table}.empty`

/** The file that lists the cells with an empty text. It has them table by table, so it is the same however rows are batched. */
export class EmptyCellList {
  private readonly waiting = new Map<string, string>()
  private waitingSize = 0
  private readonly drafted = new Set<string>()

  /** `exists` says whether the folder has one, which is then continued. */
  constructor(
    private readonly output: FolderOutput,
    public exists: boolean,
  ) {
    if (exists) copyFileSync(join(output.folder, EMPTY_CELLS_FILE), output.pathFor(EMPTY_CELLS_FILE))
  }

  add(table: string, column: string, id: number): void {
    const line = `${table},${column},${id}\n`
    this.exists = true
    this.waiting.set(table, (this.waiting.get(table) ?? '') + line)
    if ((this.waitingSize += line.length) < 4 * CHUNK_SIZE) return
    for (const [name, lines] of this.waiting) {
      this.output.append(draftOf(name), lines)
      this.drafted.add(name)
    }
    this.waiting.clear()
    this.waitingSize = 0
  }

  /** Writes the file, with the tables in an order. */
  finish(tables: readonly string[]): void {
    const { output } = this
    for (const table of tables) {
      if (this.drafted.has(table)) {
        for (const chunk of readChunksSync(output.pathFor(draftOf(table)))) output.append(EMPTY_CELLS_FILE, chunk)
        output.remove(draftOf(table))
      }
      const lines = this.waiting.get(table)
      if (lines !== undefined) output.append(EMPTY_CELLS_FILE, lines)
    }
  }
}
