// Goes through the keys of one table, and notes what becomes of each version.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { XmlError } from '../../core/errors.js'
import { printable, truncate } from '../../text/printable.js'
import type { EarlierDocument } from '../destinations/document-log.js'
import { columnsOf, createTemporary, insertRows, pagesOf, queryNumber } from '../destinations/sql/bulk.js'
import { quoted } from '../destinations/sql/ddl.js'
import type { SqlDriver } from '../destinations/sql/sql-driver.js'
import { DocumentOrder } from './document-order.js'
import { DELETION_COLUMNS, KEY_SEPARATOR, KeyedSql } from './keyed-sql.js'
import { MarkedRows } from './marked-rows.js'
import { VERSION_KINDS } from './version-text.js'
import { isLive, isRow, judge, Mark, VersionKind, type RecordCounts, type Verdict, type Version } from './versions.js'

/** What all the tables of a run are judged with. */
export interface JudgeContext {
  driver: SqlDriver
  marks: MarkedRows
  order: DocumentOrder
  /** The documents from this id on are those of the run. */
  firstDocument: number
  lastDocument: number
  /** The earlier documents whose rows go, since their content has changed or a snapshot has read them again. */
  withdrawn: ReadonlyMap<number, EarlierDocument>
  isSnapshot: boolean
  /** Gets the documents of which a record has taken the place of another document's. */
  overruling: Set<number>
}

/** Only a pair that `settleCorrections` has made has the documents of its rows. */
const PAIR_COLUMNS = columnsOf({ new: 'integer', stored: 'integer', document: 'integer', earlier: 'integer' })
const JUDGED_PAIR_COLUMNS = PAIR_COLUMNS.slice(0, 2)
/** With more pairs of documents that are out of order, every key is judged by itself. */
const MOST_DOUBTS = 20

/** The outcome for the keys of one page. */
interface Outcomes {
  losers: number[]
  /** Each new row that takes the place of a stored one. */
  pairs: string[][]
  traces: (string | null)[][]
}

/** Judges one table. It starts afresh each time, since rows may have got marks meanwhile. */
export class TableJudge {
  counts!: RecordCounts
  /** How many records go because they are announced as deleted, or because a snapshot lacks them. */
  removals = 0
  /** The first reason to refuse the run. */
  refusal: XmlError | undefined
  /** The temporary tables with `Outcomes`. */
  pairs: string | undefined
  traces: string | undefined

  constructor(
    readonly sql: KeyedSql,
    private readonly context: JudgeContext,
  ) {}

  async run(): Promise<void> {
    const { sql, context } = this
    const { driver, marks, order } = context
    const hasMarks = marks.listOf(sql.name) !== undefined
    const list = await marks.open(sql.name)
    const pairs = (this.pairs = await createTemporary(driver, PAIR_COLUMNS, true))
    const traces = (this.traces = await createTemporary(driver, DELETION_COLUMNS))
    this.counts = { inserted: 0, replaced: 0, deleted: 0, outdated: 0 }
    this.removals = 0
    this.refusal = undefined
    const holdsRows = marks.holdsRows(sql.name)
    if (!hasMarks && !context.isSnapshot && !sql.isNested && sql.newRows !== sql.name)
      await this.settleCorrections(pairs)
    let versions: Version[] = []
    const takePage = async (page: Version[], isLast = false): Promise<void> => {
      const outcomes: Outcomes = { losers: [], pairs: [], traces: [] }
      for (const version of page) this.complete(version)
      await order.load(new Set(page.map(({ document }) => document)))
      for (const version of [...page, ...(isLast ? [undefined] : [])]) {
        if (versions.length > 0 && versions[0].key !== version?.key) {
          this.decide(versions, outcomes, holdsRows)
          versions = []
        }
        if (version) versions.push(version)
      }
      await marks.addLosers(sql.name, outcomes.losers)
      await insertRows(driver, pairs, JUDGED_PAIR_COLUMNS, outcomes.pairs)
      await insertRows(driver, traces, DELETION_COLUMNS, outcomes.traces)
      await nextTurn()
    }
    for await (const page of pagesOf<Version>(
      driver,
      sql.versions(list, pairs, context.firstDocument - 1, context.isSnapshot),
    ))
      await takePage(page)
    await takePage([], true)
    if (holdsRows) await marks.addReplaced(sql.name, pairs)
  }

  /** Most corrections depend only on the order of two documents. Settling those in the database halves the time of a run. */
  private async settleCorrections(pairs: string): Promise<void> {
    const { driver, order, overruling } = this.context
    const doubts: string[] = []
    await this.sql.pairSingleVersions(pairs)
    const documents = `SELECT DISTINCT "document", "earlier" FROM ${quoted(pairs)}`
    for await (const rows of pagesOf<{ document: unknown; earlier: unknown }>(driver, documents)) {
      const page = rows.map(({ document, earlier }) => [Number(earlier), Number(document)])
      await order.load(new Set(page.flat()))
      for (const [earlier, document] of page) {
        const isInOrder = order.compare(earlier, document) < 0 && order.doubtAbout(earlier, document) === undefined
        if (!isInOrder && doubts.length <= MOST_DOUBTS)
          doubts.push(`("earlier" = ${earlier} AND "document" = ${document})`)
        if (isInOrder && order.at(earlier).name !== order.at(document).name) overruling.add(document)
      }
    }
    if (doubts.length > 0)
      await driver.run(
        `DELETE FROM ${quoted(pairs)} WHERE ${doubts.length > MOST_DOUBTS ? '1 = 1' : doubts.join(' OR ')}`,
      )
    await driver.analyze?.(pairs, ['new'])
    this.counts.replaced += await queryNumber(driver, `SELECT count(*) FROM ${quoted(pairs)}`)
  }

  /** A driver may give an integer as its digits. A deletion has its position in place of an id. */
  private complete(version: Version): void {
    version.id = Number(version.id)
    version.document = Number(version.document)
    version.mark &&= Number(version.mark)
    version.isNew = version.kind !== VersionKind.StoredRow && version.document >= this.context.firstDocument
    // What an earlier run has left of one document lies in the order that it decided on.
    version.position = version.isNew ? (isRow(version) ? 2 * version.id : version.id) : Number(isRow(version))
  }

  private decide(versions: Version[], outcomes: Outcomes, holdsRows: boolean): void {
    const { order, withdrawn, isSnapshot } = this.context
    const stored = versions.find(({ kind }) => kind === VersionKind.StoredRow)
    const isWithdrawn = stored?.mark === Mark.Within && withdrawn.has(stored.document)
    const isLacking = isSnapshot && stored !== undefined && versions.every(({ kind }) => kind !== VersionKind.NewRow)
    // A snapshot is newer than all that the database has.
    const byDocument = (left: Version, right: Version): number =>
      (isSnapshot && Number(left.isNew) - Number(right.isNew)) || order.compare(left.document, right.document)
    const rivals = isWithdrawn || isLacking ? versions.filter((one) => one !== stored) : versions
    const verdict = judge(
      rivals.sort((left, right) => byDocument(left, right) || left.position - right.position),
      stored !== undefined,
    )
    const { winner } = verdict
    const survivor = winner && isLive(winner) ? winner : undefined
    for (const count of ['inserted', 'replaced', 'deleted', 'outdated'] as const) this.counts[count] += verdict[count]
    if (stored && !survivor && (isLacking || winner?.kind === VersionKind.Deletion)) this.removals++

    const isInPlace = stored !== undefined && survivor !== undefined && survivor !== stored
    if (isInPlace) outcomes.pairs.push([String(survivor.id), String(stored.id)])
    for (const one of versions) {
      const staysUnmarked = one === survivor || (one === stored && isInPlace && !holdsRows)
      if (isRow(one) && one.mark === null && !staysUnmarked) outcomes.losers.push(one.id)
    }
    const { element } = this.sql.keyed.rule
    if (isLacking) outcomes.traces.push([element, stored.key, null, String(this.context.lastDocument), '0', 'true'])
    else if (winner && isRow(winner) && !survivor)
      outcomes.traces.push([element, winner.key, winner.version, String(winner.document), '0', 'false'])
    if (versions.length > 1 || isWithdrawn)
      this.refusal ??= this.check(verdict, rivals, isWithdrawn && !winner ? stored : undefined)
  }

  private check(
    { winner, lostByOrder }: Verdict,
    rivals: readonly Version[],
    withdrawn: Version | undefined,
  ): XmlError | undefined {
    const { order, overruling, isSnapshot } = this.context
    const { rule } = this.sql.keyed
    const record = (): string =>
      `${rule.element} ${truncate((winner ?? withdrawn)?.key.replaceAll(KEY_SEPARATOR, ', ') ?? '')}`
    const nameOf = ({ document }: Version): string => order.at(document).name ?? 'the input'
    if (withdrawn && !isSnapshot && order.at(withdrawn.document).hasOverruled) {
      const reason = `Replacing ${nameOf(withdrawn)} would remove the record ${record()}, which an earlier document may have delivered`
      return new XmlError('DOCUMENT_CHANGED', printable(reason), {
        hint: 'Keep its records with --on-changed append (onChanged), or read all documents again with --snapshot (snapshot).',
      })
    }
    if (!winner) return undefined
    for (const one of rivals) {
      if (one === winner) continue
      if (
        isRow(one) &&
        one.document !== winner.document &&
        order.at(one.document).name !== order.at(winner.document).name
      )
        overruling.add(winner.document)
      if (one.version && winner.version && one.version[0] !== winner.version[0]) {
        const kinds = [one, winner].map(({ version }) => VERSION_KINDS[version?.[0] ?? ''])
        return new XmlError(
          'BAD_KEY',
          printable(`How new the record ${record()} is, is said by ${kinds.join(' and by ')}`),
          {
            hint: 'Declare the type of --newest-by (newestBy) with --types (types).',
          },
        )
      }
      if (isLive(one) && one.holder !== null && one.holder !== winner.holder && winner.kind !== VersionKind.Deletion) {
        const places = [one, winner].map(
          (version) => `${version.holder?.split(' ')[0] ?? rule.element} in ${nameOf(version)}`,
        )
        const key = `${rule.element}=../KEY,${rule.keys.map(({ source }) => source).join()}`
        return new XmlError(
          'BAD_KEY',
          printable(`The record ${record()} lies in two places, and one would lose it: ${places.join(', and ')}`),
          {
            hint: printable(
              `If each parent has its own, add the parent's key, as in --primary-key ${key}. Or give it no key.`,
            ),
          },
        )
      }
    }
    for (const loser of lostByOrder) {
      const doubt = isSnapshot && !loser.isNew ? undefined : order.doubtAbout(loser.document, winner.document)
      if (doubt)
        return new XmlError(
          'UNKNOWN_ORDER',
          printable(`${nameOf(loser)} and ${nameOf(winner)} both have the record ${record()}, and ${doubt}`),
        )
    }
    return undefined
  }
}
