import { Head, Word } from '../scan/abi.js'
import type { Name } from '../scan/names.js'
import type { Scope } from '../scan/namespaces.js'
import type { Tape } from '../scan/tape.js'
import { escapeXml } from '../text/escaping.js'
import type { Link } from './selection.js'
import type { Positions } from './steps.js'
import type { Ancestor } from './view.js'

/** How many distinct names a tally holds. The rest are counted as `(others)`. */
const MOST_NAMES = 1000

/** Adds to a tally of names, which stays small however names vary. */
export function tally(counts: Map<string, number>, name: string, count = 1): void {
  const key = counts.size < MOST_NAMES || counts.has(name) ? name : '(others)'
  counts.set(key, (counts.get(key) ?? 0) + count)
}

const NO_CHILDREN: ReadonlyMap<string, Tape[]> = new Map()
const NO_NAMES: ReadonlySet<string> = new Set()

/** An open element outside the records. */
export class Level {
  hasRecords = false
  /** Its children that held no record, and its texts, until it is known whether it holds any itself. */
  passed: Map<string, number> | undefined
  texts = 0
  /** Children to keep whose tokens are still in the scanner. */
  loose: number[] | undefined
  keptBytes = 0
  private counted: Positions | undefined
  private tag: Tape | undefined
  private children: Map<string, Tape[]> | undefined
  /** The names kept since the last record. A name from before that is replaced when it comes again. */
  private fresh: Set<string> | undefined
  private dropped = NO_NAMES
  private view: Ancestor | undefined

  constructor(
    readonly parent: Level | undefined,
    readonly name: Name | undefined,
    /** Its Open token, counted from the start of the input. */
    readonly token: number,
    /** The place of its start tag in the edited input. */
    readonly place: number,
    readonly scope: Scope,
    /** The steps that its children are tested against. */
    readonly links: readonly Link[],
  ) {}

  get positions(): Positions {
    return (this.counted ??= new Map<object, number>())
  }

  get isSecured(): boolean {
    return this.tag !== undefined && this.loose === undefined
  }

  hasKept(name: string): boolean {
    return this.children?.has(name) ?? false
  }

  drop(name: Name): void {
    if (this.dropped.has(name.local) || this.dropped.size >= MOST_NAMES) return
    this.dropped = new Set(this.dropped).add(name.local)
    this.view = undefined
  }

  /** Copies out of the scanner what records will need of this element. */
  secure(tape: Tape, droppedTokens: number, limit: number): void {
    this.tag ??= tape.copyTag(this.token - droppedTokens, limit)
    for (const token of this.loose ?? []) this.keep(tape.copy(token - droppedTokens))
    this.loose = undefined
  }

  /** The element as a record sees it. It must have been secured. */
  toAncestor(): Ancestor | undefined {
    if (this.tag === undefined) return undefined
    this.fresh = undefined
    return (this.view ??= {
      tag: this.tag,
      scope: this.scope,
      parent: this.parent?.toAncestor(),
      children: this.children ? new Map(this.children) : NO_CHILDREN,
      dropped: this.dropped,
    })
  }

  /** Markup that recreates this element's part of a record's surroundings. */
  toMarkup(withAttributes: boolean): string {
    const { tag } = this
    if (tag === undefined) return ''
    let markup = `<${tag.name(0).qualified}`
    for (let token: number = Word.Count; token < tag.close(0); token += Word.Count) {
      if (withAttributes || tag.has(token, Head.Declares)) {
        markup += ` ${tag.name(token).qualified}="${escapeXml(tag.value(token))}"`
      }
    }
    const children = [...(this.children?.values() ?? [])].flat()
    return `${markup}>${children.map((child) => child.markup(0, child.tokens.length)).join('')}`
  }

  private keep(child: Tape): void {
    const name = child.name(0).qualified
    this.children ??= new Map()
    this.fresh ??= new Set()
    const earlier = this.children.get(name)
    if (earlier && this.fresh.has(name)) earlier.push(child)
    else {
      for (const replaced of earlier ?? []) this.keptBytes -= replaced.end(replaced.close(0))
      this.children.set(name, [child])
      this.fresh.add(name)
    }
    this.view = undefined
  }
}
