// The order of a feed's documents, which depends on them and not on the runs that brought them.
import { dirname } from 'node:path'
import { getOrMake } from '../../core/objects.js'
import type { TextRow } from '../../formats/table-writer.js'
import { statOf } from '../../io/files.js'
import type { Source } from '../../io/input.js'
import { wholeName, type LoggedDocument } from '../destinations/document-log.js'
import { CellUpdate, columnsOf, pagesOf, queryNumber } from '../destinations/sql/bulk.js'
import { DOCUMENTS_TABLE } from '../destinations/sql/database-log.js'
import type { Parameter, SqlDriver } from '../destinations/sql/sql-driver.js'
import { isDated, orderOfName, type NameOrder } from '../job/document-names.js'
import type { SyncOptions } from '../options.js'

/** What ranks a document. */
export interface DocumentPlace extends NameOrder {
  id: number
  name: string | null
  /** The id of the first document of those that it sorts among by name. */
  place: number
  /** The run that first saw it, and its time then. */
  firstRun: number
  modified: number | null

  /** Whether one of its records has taken the place of another document's. */
  hasOverruled: boolean
}

/** For the rows that a release up to 0.3.0 has left without a trace of their document. They are older than any other. */
const UNKNOWN: DocumentPlace = {
  ...{ id: 0, name: null, series: null, sortName: '', place: 0 },
  ...{ firstRun: -1, modified: -Infinity, hasOverruled: true },
}

const compareTexts = (left: string, right: string): number => (left < right ? -1 : Number(left > right))
/** As `orders.xml.bak` is of `orders.xml`. */
const isCopyOf = (copy: DocumentPlace, original: DocumentPlace): boolean =>
  copy.sortName !== original.sortName && copy.sortName.startsWith(original.sortName)

/** Ranks the documents of a database. */
export class DocumentOrder {
  private readonly known = new Map<number, DocumentPlace>([[0, UNKNOWN]])
  /** The full paths of the sources, and for each that has had a document the id of its first. */
  private readonly sources: Set<string>
  private readonly firstIds = new Map<string | undefined, number>()

  constructor(
    private readonly driver: SqlDriver,
    sources: readonly Source[],
    private readonly runId: number,
    private readonly order: SyncOptions['order'],
  ) {
    this.sources = new Set(sources.flatMap((source) => (typeof source === 'string' ? wholeName(source) : [])))
  }

  /** Ranks the documents that came before the database had keys, or before it kept ranks, as they arrived. */
  async rankEarlier(): Promise<void> {
    const { driver } = this
    const unranked = `SELECT "id", "name" FROM "${DOCUMENTS_TABLE}" WHERE "series" IS NULL AND "sort_name" IS NULL`
    const columns = columnsOf({
      id: 'integer',
      series: 'text',
      sort_name: 'text',
      place: 'integer',

      has_overruled: 'boolean',
    })
    const first = await queryNumber(driver, `SELECT min("id") FROM "${DOCUMENTS_TABLE}"`)
    async function* pages(): AsyncGenerator<TextRow[]> {
      for await (const rows of pagesOf<{ id: unknown; name: string | null }>(driver, unranked)) {
        yield rows.map(({ id, name }) => {
          const { series, sortName } = orderOfName(name ?? undefined)
          return [String(id), series, sortName, String(id), String(Number(id) > first)]
        })
      }
    }
    if ((await driver.query(`${unranked} LIMIT 1`)).length > 0)
      await (await CellUpdate.stageParts(driver, [{ name: DOCUMENTS_TABLE, columns }], pages())).apply()
  }

  /** The cells that rank a new document, as `DatabaseLog` takes them. */
  readonly findPlace = async ({ id, name, modified }: LoggedDocument): Promise<TextRow> => {
    const { series, sortName } = orderOfName(name)
    const source = name === undefined ? undefined : this.sourceOf(wholeName(name))
    const isNamed = name === undefined || source === wholeName(name)
    const time = modified ?? (name === undefined ? Date.now() : statOf(name)?.mtimeMs)
    const own = {
      place: isNamed ? id : getOrMake(this.firstIds, source, () => id),
      firstRun: this.runId,
      modified: time,
    }
    const { place, firstRun, modified: firstTime } = (await this.skippedBefore(name)) ?? own
    const later = isDated(series) ? await this.nextInSeries(series, sortName, isNamed) : undefined
    const milliseconds = Number.isFinite(firstTime) ? String(Math.floor(firstTime as number)) : null
    return [series, sortName, String(Math.min(place, later?.place ?? Infinity)), String(firstRun), milliseconds]
  }

  /** Call it before any of some documents is asked about. */
  async load(ids: Iterable<number>): Promise<void> {
    const missing = [...ids].filter((id) => !this.known.has(id))
    for (const id of missing) this.known.set(id, UNKNOWN)
    for (const place of missing.length > 0 ? await this.select(`"id" IN (${missing.join()})`) : [])
      this.known.set(place.id, place)
  }

  at(id: number): DocumentPlace {
    return this.known.get(id) as DocumentPlace
  }

  /** Negative if the first document is the older one. */
  compare(leftId: number, rightId: number): number {
    if (leftId === rightId) return 0
    const { order } = this
    const left = this.at(leftId)
    const right = this.at(rightId)
    const byName = compareTexts(left.sortName, right.sortName) || leftId - rightId
    if (order === 'name') return byName
    if (order === 'time') return (left.modified ?? -Infinity) - (right.modified ?? -Infinity) || byName
    if (order === 'arrival' && left.firstRun !== right.firstRun) return left.firstRun - right.firstRun
    return left.place - right.place || byName
  }

  /** Why it is not certain that one document is older than another, if it is not. */
  doubtAbout(olderId: number, newerId: number): string | undefined {
    const older = this.at(olderId)
    const newer = this.at(newerId)
    if (this.order === 'time' && newer.firstRun > 0 && newer.modified === null) return 'the second has no time'
    if (this.order !== undefined || older.sortName === newer.sortName || older === UNKNOWN) return undefined
    const isOneSeries = older.series !== null && older.series === newer.series
    if (older.place !== newer.place) {
      // A shell puts day-10 before day-9.
      const isAsGiven = older.firstRun === newer.firstRun && compareTexts(older.name ?? '', newer.name ?? '') > 0
      const isBehind = isOneSeries && older.sortName > newer.sortName && !isAsGiven
      return isBehind
        ? 'the second has the lower number, so it may be late, or its counter may have started again'
        : undefined
    }
    if (isOneSeries || older.firstRun !== newer.firstRun) return undefined
    if (isCopyOf(newer, older)) return 'the second seems to be a copy of the first'
    return (older.modified ?? Infinity) <= (newer.modified ?? -Infinity)
      ? undefined
      : 'their times do not agree with their names'
  }

  /** The source that is a document, or the folder or the archive around it. A pattern has none. */
  private sourceOf(path: string): string | undefined {
    for (let around = path; around !== dirname(around); around = dirname(around))
      if (this.sources.has(around)) return around
    return undefined
  }

  private async skippedBefore(name: string | undefined): Promise<DocumentPlace | undefined> {
    if (name === undefined) return undefined
    const latest = `(SELECT max("id") FROM "${DOCUMENTS_TABLE}" WHERE "path" = ?)`
    return (await this.select(`"id" = ${latest} AND "status" = 'skipped'`, wholeName(name)))[0]
  }

  /** A late document sorts among those of the next date. Those that one run names are in the order in which they are given. */
  private async nextInSeries(
    series: string | null,
    sortName: string,
    isNamed: boolean,
  ): Promise<DocumentPlace | undefined> {
    const ofEarlierRun = isNamed ? `AND coalesce("run_id", 0) <> ${this.runId}` : ''
    return (
      await this.select(
        `"series" = ? AND "sort_name" > ? ${ofEarlierRun} ORDER BY "sort_name", "place" LIMIT 1`,
        series,
        sortName,
      )
    )[0]
  }

  private async select(condition: string, ...parameters: Parameter[]): Promise<DocumentPlace[]> {
    const rows = await this.driver.query<Record<string, string | null>>(
      `SELECT * FROM "${DOCUMENTS_TABLE}" WHERE ${condition}`,
      ...parameters,
    )
    return rows.map((row) => ({
      id: Number(row.id),
      name: row.name,
      series: row.series,
      sortName: row.sort_name ?? '',
      place: Number(row.place),
      firstRun: Number(row.first_run),
      modified: row.modified_ms === null ? null : Number(row.modified_ms),

      hasOverruled: Boolean(row.has_overruled),
    }))
  }
}
