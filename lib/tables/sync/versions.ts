// Decides among the versions of one record. It does no I/O, and its result does not depend on which of them came first.

/** What a run did to the records that have a primary key, or without keys to the rows of all tables. */
export interface RecordCounts {
  /** Those whose key was new. */
  inserted: number
  replaced: number
  deleted: number
  /** Those that were passed over, since the database has a newer version or a newer deletion. */
  outdated: number
}

/** What a version is. */
export const enum VersionKind {
  StoredRow,
  NewRow,
  /** A deletion that a document has announced. */
  Deletion,
  /** What is left of a record that went with the record around it. */
  Trace,
}

/** Why a row is to go, if that is known already. */
export const enum Mark {
  /** Another version has won. */
  Lost = 1,
  /** It lies within a row that goes, or that is replaced. */
  Within,
}

/** A row with some key, or the end of one. */
export interface Version {
  key: string
  kind: VersionKind
  /** The `_id` of a row. */
  id: number
  /** As `versionText` makes it. */
  version: string | null
  document: number
  /** Its place in its document. */
  position: number
  /** For a row within another record: the row that it lies in. */
  holder: string | null
  mark: Mark | null
  /** Whether it has come in this run. */
  isNew: boolean
}

/** The outcome for one key. */
export interface Verdict extends RecordCounts {
  winner: Version | undefined
  /** The versions that have only lost by the order of their documents. */
  lostByOrder: Version[]
}

/** Whether a version is a row, even one that goes. */
export const isRow = ({ kind }: Version): boolean => kind === VersionKind.StoredRow || kind === VersionKind.NewRow
/** Whether a version is a record that may stay. */
export const isLive = (version: Version): boolean => isRow(version) && version.mark !== Mark.Within

/** A deletion that does not say how new it is ends whatever came before it, and nothing that comes after. */
function decidesByOrder(one: Version, other: Version): boolean {
  const isBare = ({ kind, version }: Version): boolean => kind === VersionKind.Deletion && version === null
  return isBare(one) || isBare(other) || one.version === other.version
}

/** The versions must be in the order of their documents, and within one in their own. `isStored` says whether the key has had a row. */
export function judge(versions: readonly Version[], isStored: boolean): Verdict {
  // A record that still holds a version keeps it, whatever has become of another record that held one.
  const isHeld = versions.some((one) => isLive(one) && one.holder !== null && one.mark === null)
  const rivals = isHeld ? versions.filter((one) => isLive(one) || one.kind === VersionKind.Deletion) : versions
  const verdict: Verdict = { winner: undefined, lostByOrder: [], inserted: 0, replaced: 0, deleted: 0, outdated: 0 }
  let exists = isStored
  for (const next of rivals) {
    const { winner } = verdict
    const wins = !winner || decidesByOrder(winner, next) || (next.version ?? '') > (winner.version ?? '')
    if (wins) verdict.winner = next
    if (wins && !next.isNew) {
      verdict.outdated += verdict.inserted + verdict.replaced
      verdict.inserted = verdict.replaced = verdict.deleted = 0
      exists = isStored
    } else if (next.kind === VersionKind.NewRow) {
      verdict[!wins ? 'outdated' : exists ? 'replaced' : 'inserted']++
      exists ||= wins
    } else if (wins && exists) {
      verdict.deleted++
      exists = false
    }
  }
  const { winner } = verdict
  if (exists && !(winner && isLive(winner))) verdict.deleted++
  if (isHeld) verdict.outdated += versions.filter((one) => one.kind === VersionKind.NewRow && !isLive(one)).length
  const isDecided = (one: Version): boolean =>
    winner !== undefined &&
    one.document !== winner.document &&
    (one.isNew || winner.isNew) &&
    (isLive(one) || isLive(winner)) &&
    decidesByOrder(one, winner)
  verdict.lostByOrder = rivals.filter(isDecided)
  return verdict
}
