// Chooses the documents that a target has not had, and keeps its log.
import { XmlError } from '../../core/errors.js'
import { hashWith, type Hasher } from '../../io/hashes.js'
import { Run } from '../../jobs/pipeline/run.js'
import type { TableDestination } from '../destinations/destination.js'
import type { DocumentLog, EarlierDocument, LoggedDocument } from '../destinations/document-log.js'
import { databaseOf } from '../destinations/open-destination.js'
import type { JobKind } from '../options.js'
import { MAPPED_OPTIONS, pickOptions } from '../schema/mapping-file.js'
import type { DocumentInfo, DocumentKeeper } from './delivery.js'
import { isSameDocument } from './document-names.js'
import type { LoadPlan } from './plan-load.js'
import { storableOptions } from './stored-options.js'
import { UnchangedFiles } from './unchanged-files.js'

/** The options by which known documents would give other rows. */
const READING_CHANGES = [
  ...['select', 'namespaces', 'exclude', 'pivot', 'trim', 'markup', 'timeZone', 'decimalComma', 'nullValues'],
  ...['encoding', 'invalidChars', 'wrappedAt', 'entities', 'textOnly', 'dedupe', 'removeEmpty', 'hardDelete'],
]

const LOGGED_AT_ONCE = 1000

function changedDocument(name: string, { hash }: EarlierDocument): XmlError {
  const how = hash === null ? 'in part, or by a release that kept no hash of it' : 'with other content'
  return new XmlError('DOCUMENT_CHANGED', `${name} was loaded before, ${how}`)
}

/** The documents of one run. */
export class NewDocuments implements DocumentKeeper {
  /** How many were passed over, and how many were chosen. */
  alreadyLoaded = 0
  chosen = 0
  /** The id of the document that the first walk is in. */
  current: number | undefined
  /** Tells the documents of a snapshot, by their names and contents, from those of any other. */
  fingerprint = ''
  /** The first known name that has come with new content, although the caller has not said what that means. */
  changedName: string | undefined
  readonly needsHashFirst: boolean
  /** The earlier documents whose rows go, by their ids, each with the id of the one that takes its place. */
  readonly replaced = new Map<number, EarlierDocument & { by: number }>()
  /** The documents that were passed over for having the content of one with another name, by that one's id. */
  private readonly copies = new Map<number, string | undefined>()
  /** The documents that have not been walked to their end. Only a plain load leaves the log until then. */
  private readonly unlogged = new Map<number, LoggedDocument>()
  private readonly partial = new Set<number>()
  /** The names of the documents that have been chosen and not yet walked. */
  private readonly names = new Map<number, string | undefined>()
  private readonly log: DocumentLog
  private readonly files: UnchangedFiles
  private readonly lastEarlierId: number
  private lastWalked = 0
  nextId: number

  constructor(
    private readonly run: Run,
    private readonly destination: TableDestination,
    private readonly plan: LoadPlan,
    private readonly kind: JobKind,
  ) {
    this.log = destination.documents
    this.files = new UnchangedFiles(this.log, plan.options.include)
    this.needsHashFirst = kind !== 'load'
    this.lastEarlierId = this.log.lastId
    this.nextId = this.lastEarlierId + 1
  }

  /** Leaves out the files that are as they were when all their documents were loaded. */
  async begin(): Promise<void> {
    const { run } = this
    if (this.kind === 'load') return
    const { changed, known } = await this.files.choose(run.files, this.plan.options.snapshot ?? false)
    run.chooseFiles(changed, this.plan.options.include)
    if (known > 0) this.passOver(known)
  }

  createHasher(): Hasher {
    return this.log.createHasher()
  }

  async choose({ name, modified }: DocumentInfo, hash: string | undefined): Promise<number | undefined> {
    const document = { id: this.nextId, name, hash, modified }
    if (this.kind === 'load') this.unlogged.set(document.id, document)
    else {
      this.files.count(name)
      if (hash !== undefined && !(await this.isWanted(name, hash))) {
        this.passOver(1)
        return undefined
      }
      this.names.set(document.id, name)
      await this.log.add([document])
    }
    this.chosen++
    return this.nextId++
  }

  noteHash(id: number, hash: string): void {
    const document = this.unlogged.get(id)
    if (document) document.hash = hash
  }

  /** Goes on to the next document of the first walk, or past the last. */
  enter(id: number | undefined): void {
    this.names.delete(this.current ?? 0)
    this.current = id
    this.lastWalked = id ?? this.lastWalked
  }

  /** Notes that not all of a document was loaded, so that a later run does not pass over it. */
  notePartial(id: number): void {
    this.partial.add(id)
    for (const earlier of this.replaced.values()) if (earlier.by === id) this.replaced.delete(earlier.id)
    this.files.noteFailure(this.names.get(id))
  }

  /** Notes the documents of a plain load that have been walked, if there are enough for a batch. */
  async writeLog(upTo = this.unlogged.size > LOGGED_AT_ONCE ? (this.current ?? 0) : 0): Promise<void> {
    if (upTo === 0) return
    const walked = [...this.unlogged.values()].filter(({ id }) => id < upTo)
    for (const { id } of walked) this.unlogged.delete(id)
    await this.log.add(walked.map((one) => (this.partial.delete(one.id) ? { ...one, hash: undefined } : one)))
  }

  /** Counts all documents as passed over after all. */
  async undo(): Promise<void> {
    this.alreadyLoaded += this.chosen
    this.chosen = 0
    this.replaced.clear()
    await databaseOf(this.destination)?.documents.removeAfter(this.lastEarlierId)
  }

  /** Completes the log. */
  async finish(): Promise<void> {
    if (this.kind === 'load') return this.writeLog(this.lastWalked + 1)
    for (const [id, copy] of this.copies) {
      const { name } = this.replaced.get(id) ?? {}
      if (name === undefined) continue
      const reason = `${copy ?? 'The input'} was passed over for having the content of ${name}, which is replaced`
      throw new XmlError('DOCUMENT_CHANGED', reason, { hint: `Name ${name} first, or sync it by itself first.` })
    }
    // With `limit`, some were chosen and never read.
    await this.log.setStatus([...this.partial, ...this.names.keys()], 'skipped')
    await this.log.setStatus([...this.replaced.keys()], 'replaced')
    await this.files.save(this.replaced.size > 0)
  }

  private passOver(count: number): void {
    if (this.alreadyLoaded === 0) this.refuseOtherReading()
    this.alreadyLoaded += count
    this.run.documents.count += count
  }

  private refuseOtherReading(): void {
    const { stored } = this.destination
    const { options } = this.plan
    const earlier: Record<string, unknown> = { ...stored?.syncOptions, ...stored?.options }
    const isKept = (name: string): boolean =>
      stored?.syncOptions !== undefined || (MAPPED_OPTIONS as readonly string[]).includes(name)
    const valueIn = (all: object, name: string): string => JSON.stringify([pickOptions(all, [name])[name] || []].flat())
    const now = { ...storableOptions(options), ...pickOptions(options, MAPPED_OPTIONS) }
    const changed = READING_CHANGES.find(
      (name) => isKept(name) && name in now && valueIn(earlier, name) !== valueIn(now, name),
    )
    if (changed === undefined || this.lastEarlierId === 0) return
    throw new XmlError('DOCUMENT_CHANGED', `Some documents were loaded before, with another value of ${changed}`, {
      hint: 'To read them in the new way, load everything into a new target. To change it from now on, name only new documents once.',
    })
  }

  private async isWanted(name: string | undefined, hash: string): Promise<boolean> {
    const { log, lastEarlierId } = this
    const { snapshot, onChanged: given } = this.plan.options
    const hasKeys = this.plan.keyRules.length > 0
    const onChanged = given ?? (hasKeys || this.kind === 'append' ? 'append' : 'fail')
    if (snapshot)
      this.fingerprint = hashWith(log.createHasher(), Buffer.from(JSON.stringify([this.fingerprint, name, hash])))
    const latest = await log.latestWithName(name)
    const isUnchanged = latest?.hash === hash
    const isKnownName = name !== undefined && latest !== undefined && latest.id <= lastEarlierId
    // A snapshot has to read what it knows, or those records would seem to be missing.
    if (isUnchanged && !(snapshot && latest.id <= lastEarlierId)) return false
    // A file that goes back to an earlier content has changed all the same, if each content overrules the one before.
    const overrules = latest !== undefined && (hasKeys || (isKnownName && onChanged === 'replace'))
    const alike = overrules || (snapshot && hasKeys) ? [] : await log.withHash(hash)
    const original = alike.find((one) => !this.replaced.has(one.id) && (!hasKeys || isSameDocument(one.name, name)))
    if (original) {
      this.copies.set(original.id, name)
      return false
    }
    if (isKnownName && !isUnchanged && onChanged === 'fail') throw changedDocument(name, latest)
    if (isKnownName && !isUnchanged && !given) this.changedName ??= name
    if (isKnownName && (isUnchanged || onChanged === 'replace'))
      for (const earlier of await log.allWithName(name)) this.replaced.set(earlier.id, { ...earlier, by: this.nextId })
    return true
  }
}
