// The log of a folder's documents: JSON Lines, to which each run adds.
import { getOrMake } from '../../../core/objects.js'
import { readChunksSync } from '../../../io/files.js'
import { gmacHasher } from '../../../io/hashes.js'
import { parseJson } from '../../../io/json-file.js'
import {
  wholeName,
  type DocumentLog,
  type EarlierDocument,
  type KnownFile,
  type LoggedDocument,
} from '../document-log.js'

/** A line of the log: a document, a file, or the id of a document that was skipped after all. */
type Line = (EarlierDocument & { path: string | null }) | KnownFile | { skipped: number }

const WRITTEN_AT_ONCE = 64 * 1024

/** The log of a folder. A run that adds to one holds the names and hashes of its documents in memory. */
export class FolderLog implements DocumentLog {
  lastId = 0
  readonly createHasher = gmacHasher
  private readonly byPath = new Map<string | null, EarlierDocument[]>()
  private readonly byHash = new Map<string | null, EarlierDocument>()
  private readonly skipped = new Set<number>()
  private readonly files = new Map<string, number>()
  private waiting = ''

  /** `earlier` has the files with the lines of earlier runs, if they count. `write` takes further lines. */
  constructor(
    private readonly earlier: readonly string[] | undefined,
    private readonly write: (lines: string) => void,
  ) {
    for (const path of earlier ?? []) {
      const decoder = new TextDecoder()
      let rest = ''
      for (const chunk of readChunksSync(path)) {
        const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n')
        rest = lines.pop() as string
        for (const line of lines) this.learn(parseJson(line, path) as Line, true)
      }
    }
  }

  async add(documents: readonly LoggedDocument[]): Promise<void> {
    for (const { id, name, hash } of documents)
      this.addLine({ id, name: name ?? null, path: name === undefined ? null : wholeName(name), hash: hash ?? null })
  }

  async latestWithName(name: string | undefined): Promise<EarlierDocument | undefined> {
    return this.byPath.get(name === undefined ? null : wholeName(name))?.findLast(({ id }) => !this.skipped.has(id))
  }

  async allWithName(name: string): Promise<EarlierDocument[]> {
    return this.byPath.get(wholeName(name))?.filter(({ id }) => !this.skipped.has(id)) ?? []
  }

  async withHash(hash: string): Promise<EarlierDocument[]> {
    const document = this.byHash.get(hash)
    return document && !this.skipped.has(document.id) ? [document] : []
  }

  async setStatus(ids: readonly number[]): Promise<void> {
    for (const skipped of ids) this.addLine({ skipped })
  }

  async documentsIn(path: string, version: string): Promise<number | undefined> {
    return this.files.get(`${version} ${path}`)
  }

  async noteFiles(files: readonly KnownFile[]): Promise<void> {
    for (const file of files) this.addLine(file)
  }

  /** A folder's rows are never replaced. */
  async forgetFiles(): Promise<void> {}

  flush(): void {
    if (this.waiting !== '') this.write(this.waiting)
    this.waiting = ''
  }

  private addLine(line: Line): void {
    if (this.earlier && 'id' in line) this.learn(line, false)
    this.waiting += `${JSON.stringify(line)}\n`
    if (this.waiting.length > WRITTEN_AT_ONCE) this.flush()
  }

  private learn(line: Line, isEarlier: boolean): void {
    if ('skipped' in line) this.skipped.add(line.skipped)
    else if ('version' in line) this.files.set(`${line.version} ${line.path}`, line.documents)
    else {
      const document = { id: line.id, name: line.path, hash: line.hash }
      getOrMake(this.byPath, line.path, () => []).push(document)
      this.byHash.set(line.hash, document)
      if (isEarlier) this.lastId = Math.max(this.lastId, line.id)
    }
  }
}
