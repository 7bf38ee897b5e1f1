/** A stretch of the source that the window holds in another form. */
export interface Edit {
  /** Where the new form starts, counted in bytes of the edited input. */
  at: number
  length: number
  /** The offsets in the source of what it replaces. */
  from: number
  to: number
  /** Whether a stage that writes XML shows the new form. An expanded entity, for one, is only for reading. */
  shown: boolean
}

/** Maps places in the edited input back to the source. */
export class EditLog {
  /** In ascending order, none overlapping. */
  edits: Edit[] = []

  /** `drift` is what to add to a place before every listed edit to get its offset. */
  constructor(private drift: number) {}

  /** The place after the last edit. */
  get end(): number {
    const last = this.edits.at(-1)
    return last ? last.at + last.length : 0
  }

  /** The offset for a place. Within an edit, that is the start of what it replaces. */
  toSource(at: number): number {
    const edit = this.lastUpTo(at)
    if (edit === undefined) return at + this.drift
    return at < edit.at + edit.length ? edit.from : edit.to + at - edit.at - edit.length
  }

  /** The edit that wrote the byte at a place. */
  covering(at: number): Edit | undefined {
    const edit = this.lastUpTo(at)
    return edit !== undefined && at < edit.at + edit.length ? edit : undefined
  }

  /** Notes that `removed` bytes at `at` became `inserted` bytes. Edits that it touches become one with it. */
  add(at: number, removed: number, inserted: number, shown: boolean): void {
    const { edits } = this
    const latest = edits.at(-1)
    // A run of removals is one edit, since the window does not move on during it and so would never release them.
    if (inserted === 0 && latest?.length === 0 && latest.at === at && latest.shown === shown) {
      latest.to += removed
      return
    }
    let first = edits.length
    while (first > 0 && edits[first - 1].at + edits[first - 1].length > at) first--
    let last = first
    while (last < edits.length && edits[last].at < at + removed) last++
    const touched = edits.slice(first, last)
    const tail = touched.at(-1)
    const start = Math.min(at, touched[0]?.at ?? at)
    const end = Math.max(at + removed, tail ? tail.at + tail.length : 0)
    const from = this.toSource(start)
    const to = tail ? tail.to + end - tail.at - tail.length : from + removed
    for (let later = last; later < edits.length; later++) edits[later].at += inserted - removed
    shown ||= touched.some((edit) => edit.shown)
    edits.splice(first, last - first, { at: start, length: end - start + inserted - removed, from, to, shown })
  }

  /** Notes that the edited input ends at `at` with `inserted` new bytes, and goes on with the source at `offset`. */
  cut(at: number, inserted: number, offset: number): void {
    const from = this.toSource(at)
    while (this.edits.length > 0 && this.end > at) {
      const last = this.edits[this.edits.length - 1]
      if (last.at < at) last.length = at - last.at
      else this.edits.pop()
    }
    this.edits.push({
      at,
      length: inserted,
      from: Math.max(from, this.edits.at(-1)?.to ?? from),
      to: offset,
      shown: true,
    })
  }

  /** Forgets the edits that end before `at`. */
  release(at: number): void {
    let count = 0
    while (count < this.edits.length && this.edits[count].at + this.edits[count].length < at) count++
    if (count === 0) return
    const last = this.edits[count - 1]
    this.drift = last.to - last.at - last.length
    this.edits = this.edits.slice(count)
  }

  /** The last edit that starts at or before a place. */
  private lastUpTo(at: number): Edit | undefined {
    const { edits } = this
    if (edits.length === 0 || edits[0].at > at) return undefined
    let high = edits.length - 1
    for (let low = edits[high].at <= at ? high : 0; low < high;) {
      const middle = (low + high + 1) >> 1
      if (edits[middle].at <= at) low = middle
      else high = middle - 1
    }
    return edits[high]
  }
}
