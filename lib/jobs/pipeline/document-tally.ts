/** How many names of ignored files are kept. */
const MAX_NAMES = 5

/** What a job has seen of its documents, as plain data. */
export interface DocumentTally {
  count: number
  /** Whether any has had a record. */
  hasMatch: boolean
  ignored: { count: number; names: string[] }
}

/** A tally before the first document. */
export function emptyTally(): DocumentTally {
  return { count: 0, hasMatch: false, ignored: { count: 0, names: [] } }
}

/** Counts files that are not read. */
export function addIgnored({ ignored }: DocumentTally, names: readonly string[], count = names.length): void {
  ignored.count += count
  ignored.names.push(...names.slice(0, MAX_NAMES - ignored.names.length))
}

/** Adds the tally of a later part of a job. */
export function addTally(tally: DocumentTally, part: DocumentTally): void {
  tally.count += part.count
  tally.hasMatch ||= part.hasMatch
  addIgnored(tally, part.ignored.names, part.ignored.count)
}
