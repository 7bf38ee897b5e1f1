import { nextToken, type Name, type Scope, type Tape } from '../parser/index.js'
import type { Link } from '../paths/selection.js'
import type { Positions } from '../paths/step-matching.js'
import { escapeXml } from '../text/escaping.js'
import type { Ancestor } from './element-view.js'
import { LaterChildren } from './later-children.js'
import type { CountedPath } from './left-out.js'

/** How many names of children are remembered. */
const MAX_NAMES = 1000

const NO_CHILDREN: ReadonlyMap<string, Tape[]> = new Map()
const NO_NAMES: ReadonlySet<string> = new Set()

/** An open element outside the records. */
export class OpenAncestor {
  hasRecords = false
  /** Its children that held no record, and its texts, until it is known whether it holds any itself. */
  passed: Map<string, number> | undefined
  texts = 0
  /** Children to keep whose tokens are still in the scanner. */
  uncopiedChildren: number[] | undefined
  keptBytes = 0
  /** Whether it began as a record, and proved too large to hold. */
  wasRecord = false
  /** Whether it holds elements that would be records, or lead to some, if it had ended before them. */
  hidesRecords = false
  /** The names of the children that `hasHad` was asked about. */
  childNames: Set<string> | undefined
  /** Present from its first record on. */
  later: LaterChildren | undefined
  private counters: Positions | undefined
  private tag: Tape | undefined
  private children: Map<string, Tape[]> | undefined
  /** The names kept since the last record. A name from before that is replaced when it comes again. */
  private fresh: Set<string> | undefined
  private replaced: Tape[] = []
  private dropped = NO_NAMES
  private view: Ancestor | undefined

  constructor(
    readonly parent: OpenAncestor | undefined,
    readonly name: Name | undefined,
    /** Its Open token, counted from the start of the input. */
    readonly token: number,
    /** The place of its start tag in the edited input. */
    readonly place: number,
    readonly scope: Scope,
    /** The steps that its children are tested against. */
    readonly links: readonly Link[],
    /** Where the values in it are counted. */
    readonly counted: CountedPath,
  ) {}

  get positions(): Positions {
    return (this.counters ??= new Map())
  }

  get isCopied(): boolean {
    return this.tag !== undefined && this.uncopiedChildren === undefined
  }

  /** Notes the name of a child, and tells whether an earlier one had it. */
  hasHad({ qualified }: Name): boolean {
    const names = (this.childNames ??= new Set())
    if (names.has(qualified)) return true
    if (names.size < MAX_NAMES) names.add(qualified)
    return false
  }

  drop(name: Name): void {
    if (this.dropped.has(name.local) || this.dropped.size >= MAX_NAMES) return
    this.dropped = new Set(this.dropped).add(name.local)
    this.view = undefined
  }

  /** Copies out of the scanner what records will need of this element. */
  copyOut(
    tape: Tape,
    droppedTokens: number,
    limit: number,
    keepReplaced: (children: Tape[], scope: Scope) => Tape[],
  ): void {
    this.tag ??= tape.copyTag(this.token - droppedTokens, limit)
    for (const token of this.uncopiedChildren ?? []) this.keep(tape.copy(token - droppedTokens))
    if (this.uncopiedChildren) this.replaced = keepReplaced(this.replaced, this.scope)
    this.uncopiedChildren = undefined
  }

  /** The element as a record sees it. Call `copyOut` first. */
  toAncestor(): Ancestor | undefined {
    if (this.tag === undefined) return undefined
    this.fresh = undefined
    return (this.view ??= {
      tag: this.tag,
      scope: this.scope,
      parent: this.parent?.toAncestor(),
      children: this.children ? new Map(this.children) : NO_CHILDREN,
      replaced: this.replaced,
      dropped: this.dropped,
      later: (this.later ??= new LaterChildren(this.scope)),
    })
  }

  /** Markup that recreates this element's part of a record's ancestors. */
  toMarkup(withAttributes: boolean): string {
    const { tag } = this
    if (tag === undefined) return ''
    let markup = `<${tag.name(0).qualified}`
    for (let token = nextToken(0); token < tag.close(0); token = nextToken(token)) {
      if (withAttributes || tag.isDeclaration(token)) {
        markup += ` ${tag.name(token).qualified}="${escapeXml(tag.value(token))}"`
      }
    }
    const children = [...(this.children?.values() ?? [])].flat()
    return `${markup}>${children.map((child) => child.markup(0, child.nextSibling(0))).join('')}`
  }

  private keep(child: Tape): void {
    const name = child.name(0).qualified
    this.children ??= new Map()
    this.fresh ??= new Set()
    const earlier = this.children.get(name)
    if (earlier && this.fresh.has(name)) earlier.push(child)
    else {
      for (const replaced of earlier ?? []) this.keptBytes -= replaced.end(replaced.close(0))
      if (earlier) this.replaced = [...earlier.toReversed(), ...this.replaced]
      this.children.set(name, [child])
      this.fresh.add(name)
    }
    this.view = undefined
  }
}
