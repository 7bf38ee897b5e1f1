import { XmlError } from '../../core/errors.js'
import { EventHead, EventKind } from '../../parser/index.js'
import { EVENT_WORDS, isClose, isOpen, kindOf, startOf, type EventBatch } from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import type { Step } from '../../paths/element-path.js'
import { trimSpace } from '../../text/characters.js'
import { truncate } from '../../text/printable.js'
import type { Deletion } from './deletions.js'
import { Match, matchSteps, ruleFor, type KeyRule, type ValuePath } from './key-rules.js'
import type { RecordCheck } from './type-checker.js'

/** An open element that has a primary key. */
interface KeyedElement {
  rule: KeyRule
  /** How many steps lead to it. */
  depth: number
  /** For each path of its rule: the values that match it best so far. */
  found: { path: ValuePath; match: Match; values: string[] }[]
  /** The keys of the elements with its rule that lie within it. */
  innerKeys?: Set<string>
}

/** Throws `BAD_KEY` for a record that has not exactly one value for each part of its key, and for `newestBy`. */
export class KeyChecker implements RecordCheck {
  readonly wholeElements: string[]
  /** By the id of each path. */
  private readonly rulesById: (KeyRule | undefined)[] = []
  private readonly steps: Step[] = []
  private readonly keyed: KeyedElement[] = []

  constructor(
    private readonly tree: PathTree,
    private readonly rules: readonly KeyRule[],
  ) {
    this.wholeElements = rules.map(({ element }) => element)
  }

  get isInRecord(): boolean {
    return this.keyed.length > 0
  }

  restart(): void {
    this.steps.length = this.keyed.length = 0
  }

  check(events: EventBatch, from: number, to: number): void {
    const { steps, keyed, rulesById, tree } = this
    const [depth, keyedCount] = [steps.length, keyed.length]
    while (rulesById.length < tree.nodes.length) rulesById.push(ruleFor(this.rules, tree.nodes[rulesById.length].step))
    try {
      for (let at = from; at < to; at += EVENT_WORDS) this.take(events, at)
    } catch (error) {
      steps.length = Math.min(depth, steps.length)
      keyed.length = Math.min(keyedCount, keyed.length)
      throw error
    }
  }

  private take(events: EventBatch, at: number): void {
    const { steps, keyed } = this
    const kind = kindOf(events.words[at])
    const id = events.words[at] >>> EventHead.IdShift
    if (kind === EventKind.Deletion) return checkDeletion(JSON.parse(textAt(events, at)) as Deletion)
    if (kind === EventKind.Attribute || isOpen(kind)) steps.push(this.tree.nodes[id].step)
    if (isOpen(kind)) return this.open(id)
    if (kind !== EventKind.Attribute && !isClose(kind)) return
    const element = keyed.at(-1)
    if (element) this.noteValue(element, events, at)
    if (element?.depth === steps.length) this.close(keyed.pop() as KeyedElement)
    steps.pop()
  }

  private open(id: number): void {
    const rule = this.rulesById[id]
    // All within a dropped table has that table's path.
    if (!rule || this.tree.nodes[id].isOpaque) return
    const paths = rule.newestBy ? [...rule.keys, rule.newestBy] : rule.keys
    this.keyed.push({
      rule,
      depth: this.steps.length,
      found: paths.map((path) => ({ path, match: Match.None, values: [] })),
    })
  }

  private noteValue({ found, depth }: KeyedElement, events: EventBatch, at: number): void {
    for (const one of found) {
      const match = matchSteps(one.path, this.steps, depth)
      if (match === Match.None || match < one.match) continue
      if (match > one.match) Object.assign(one, { match, values: [] })
      const kind = kindOf(events.words[at])
      const hasValue = kind === EventKind.Attribute || kind === EventKind.Close
      if (one.values.length < 2) one.values.push(hasValue ? trimSpace(textAt(events, at)) : '')
    }
  }

  private close({ rule, found, innerKeys }: KeyedElement): void {
    for (const { path, values } of found) {
      if (values.length === 1 && values[0] !== '') continue
      const role = path === rule.newestBy ? 'which says how new it is' : 'which is its primary key'
      throw new XmlError(
        'BAD_KEY',
        `A record ${rule.element} has ${values.length > 1 ? 'more than one' : 'no'} ${path.source}, ${role}`,
      )
    }
    const outer = this.keyed.findLast((one) => one.rule === rule)
    if (!outer && !innerKeys) return
    const key = found
      .slice(0, rule.keys.length)
      .map(({ values }) => values[0])
      .join(', ')
    // The inner one would replace the outer one, and with it itself.
    if (innerKeys?.has(key))
      throw new XmlError('BAD_KEY', `The record ${rule.element} with the key ${truncate(key)} lies within itself`)
    if (outer) for (const one of [key, ...(innerKeys ?? [])]) (outer.innerKeys ??= new Set()).add(one)
  }
}

function textAt({ words, bytes }: EventBatch, at: number): string {
  return bytes.toString('utf8', startOf(words, at), words[at + 1])
}

function checkDeletion({ element, lacking }: Deletion): void {
  if (lacking !== undefined)
    throw new XmlError('BAD_KEY', `A deletion of ${element} has not exactly one ${lacking}, which is its key`)
}
