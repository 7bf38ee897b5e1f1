// A record is made before its ancestors end. If a child that a column wanted comes after it, the column's null was wrong.
import { XmlError, type Place } from '../core/errors.js'
import type { Name, Scope, Tape } from '../parser/index.js'
import { follow, matchesName, selectsAlone } from '../paths/step-matching.js'
import type { Step } from '../paths/syntax.js'
import { truncate } from '../text/printable.js'

/** A child of an ancestor, with its content unless that was too large to keep. */
export interface LaterChild {
  name: Name
  tape: Tape | undefined
  place: Place
}

/** In a pipeline the reader runs ahead of the columns, so it remembers this many children, and fewer of each name. */
const MAX_REMEMBERED = { all: 256, alike: 8 }

/** The children of an ancestor that come after its first record. */
export class LaterChildren {
  private readonly remembered: LaterChild[] = []
  private readonly counts = new Map<string, number>()
  private readonly missed = new Set<Step>()

  /** `scope` is the one inside the ancestor. */
  constructor(private readonly scope: Scope) {}

  /** Notes that a record has found no child for a step. It fails now or later, if such a child comes. */
  noteMissed(step: Step): void {
    if (this.missed.has(step)) return
    this.missed.add(step)
    for (const child of this.remembered) this.check(step, child)
  }

  /** Takes a child. It is described only if it is of use. */
  add(name: Name, describe: () => LaterChild): void {
    const count = this.counts.get(name.qualified) ?? 0
    const remembers = count < MAX_REMEMBERED.alike && this.remembered.length < MAX_REMEMBERED.all
    if (!remembers && ![...this.missed].some((step) => step.depth || matchesName(step.name, name))) return
    const child = describe()
    if (remembers) this.counts.set(name.qualified, count + 1)
    if (remembers) this.remembered.push(child)
    for (const step of this.missed) this.check(step, child)
  }

  private check(step: Step, { name, tape, place }: LaterChild): void {
    const isNamed = matchesName(step.name, name) && (!tape || step.usesPosition || selectsAlone(step, tape, this.scope))
    if (!isNamed && !(step.depth && tape && follow([step], tape, 0, this.scope).length > 0)) return
    const reason = `The ancestor's child ${truncate(step.source)} comes after records that needed it`
    throw new XmlError('LATE_ANCESTOR_CHILD', reason, place)
  }
}
