import { addToCounts } from '../core/objects.js'
import { Kind, nextToken, Scope, type Name, type Scanner, type Tape } from '../parser/index.js'
import type { Link, Selection } from '../paths/selection.js'
import { choosesByValue, selectsAlone } from '../paths/step-matching.js'
import type { Ancestor } from './element-view.js'
import type { LaterChild } from './later-children.js'
import { isValueAttribute, LeftOutCounter } from './left-out.js'
import { OpenAncestor } from './open-ancestor.js'
import { UsedValues, type AncestorNeeds } from './used-values.js'

const SMALL_CHILD = 64 * 1024
const SMALL_CHILDREN = 1024 * 1024
/** How many replaced children are kept if the columns are not known. */
const MAX_REPLACED = 32

/** Follows the elements outside the records: tests them against the selection, counts them, and keeps what records need. */
export class AncestorStack {
  /** The outermost elements that held no record, and as `#text` the texts beside them. */
  readonly passedOver = new Map<string, number>()
  readonly leftOut = new LeftOutCounter()
  /** The names met before the first record. */
  readonly found = new Map<string, number>()
  /** Whether an element has had a child element. */
  hasNesting = false
  /** Whether `select` leads into the last root element. */
  isRootOnPath = true
  depth = 0
  top: OpenAncestor
  /** Whether an element is also a record if an earlier sibling has its name. */
  takesRepeats = false
  /** As `Match.isPassedOver`, for the last start tag. */
  isLastPassedOver = false
  private lastLinks: readonly Link[] = []
  /** The local names of the ancestors' children to keep, or all that are small. */
  private readonly kept: ReadonlySet<string> | 'small'
  private readonly needs: AncestorNeeds | undefined
  private readonly usedValues: UsedValues | undefined
  private hasMatched = false
  private isInText = false

  constructor(
    private readonly scanner: Scanner,
    private readonly selection: Selection,
    given: AncestorNeeds | 'unknown' | undefined,
  ) {
    const needs = (this.needs = given === 'unknown' ? undefined : given)
    this.top = new OpenAncestor(undefined, undefined, -1, 0, Scope.top, selection.links, this.leftOut.top)
    const names = needs?.paths.flatMap(({ steps: [step] }) => (step ? (!step.depth && step.name.local) || '*' : []))
    this.kept = given === 'unknown' || needs?.takesSingles ? 'small' : new Set(names)
    this.usedValues =
      needs && (needs.takesSingles || needs.paths.length > 0) ? new UsedValues(needs, this.leftOut) : undefined
  }

  /** Tests a start tag. Returns true if it begins a record, and otherwise enters it. */
  open(token: number, ready: number): boolean {
    const { tape } = this.scanner
    const { top } = this
    const name = tape.name(token)
    this.isInText = false
    const { isSelected, isPassedOver, links } = this.selection.match(top, name, tape, token, ready)
    this.isLastPassedOver = isPassedOver
    this.lastLinks = links
    if (isSelected || (this.takesRepeats && this.depth > 0 && top.hasHad(name))) return true
    if (!this.hasMatched) {
      if (this.depth === 0) this.isRootOnPath = links.length > 0
      addToCounts(this.found, name.qualified)
      this.hasNesting ||= this.depth > 0 || this.found.size > 1 || this.found.get(name.qualified) !== 1
    }
    this.enter(token, ready)
    return false
  }

  /** Enters the element whose start tag was tested last. */
  enter(token: number, ready: number): void {
    const { tape } = this.scanner
    const { top } = this
    const place = this.scanner.window.toEditedOffset(tape.start(token))
    const scope = top.scope.enter(tape, token, ready)
    const name = tape.name(token)
    const counted = this.leftOut.below(top.counted, name.qualified)
    for (let next = nextToken(token); next < ready && tape.kind(next) === Kind.Attribute; next = nextToken(next))
      if (isValueAttribute(tape, next, scope)) this.leftOut.below(counted, `@${tape.name(next).qualified}`).count++
    this.top = new OpenAncestor(top, name, token + this.scanner.droppedTokens, place, scope, this.lastLinks, counted)
    this.depth++
  }

  /** If the parent of the element just entered proves to lack its end tag, that element belonged a level further out. */
  noteWhetherHidesRecords(): void {
    const { parent, name } = this.top as OpenAncestor & { name: Name }
    if (!parent || parent.hidesRecords) return
    parent.hidesRecords =
      name.qualified === parent.name?.qualified || (!parent.hasRecords && this.isOnPath(parent, name))
  }

  /** Notes a text outside the records. A text may come in several tokens, and is counted once. */
  text(token: number): void {
    if (this.isInText || this.scanner.tape.isBlank(token)) return
    this.isInText = true
    this.leftOut.below(this.top.counted, '#text').count++
    if (this.top.hasRecords) addToCounts(this.passedOver, '#text')
    else this.top.texts++
  }

  /** Leaves the element whose Close is at `token`. */
  close(token: number): void {
    const level = this.top
    const parent = (this.top = level.parent as OpenAncestor)
    const name = level.name as Name
    this.depth--
    this.isInText = false
    if (level.hasRecords) return
    addToCounts(parent.hasRecords ? this.passedOver : (parent.passed ??= new Map<string, number>()), name.qualified)
    if (this.depth === 0 || !this.wants(name)) return
    const size = this.scanner.window.toEditedOffset(this.scanner.tape.end(token)) - level.place
    const room = this.kept === 'small' && !this.isNamed(name) ? SMALL_CHILDREN : this.scanner.limits.maxRecordSize
    const isOnTape = size <= (this.isNamed(name) ? room : this.largestKept)
    parent.later?.add(name, () => this.describeChild(level, isOnTape && size <= SMALL_CHILD, token))
    if (!isOnTape || parent.keptBytes + size > room) parent.drop(name)
    else {
      parent.keptBytes += size
      ;(parent.uncopiedChildren ??= []).push(level.token)
    }
  }

  /** Notes that a record begins here, and gives its parent. */
  beginRecord(ready: number): Ancestor | undefined {
    this.hasMatched = true
    this.copyOut(ready)
    for (let level: OpenAncestor | undefined = this.top; level && !level.hasRecords; level = level.parent) {
      level.hasRecords = level.counted.holdsRecords = true
      if (level.texts > 0) addToCounts(this.passedOver, '#text', level.texts)
      for (const [name, count] of level.passed ?? []) addToCounts(this.passedOver, name, count)
    }
    const parent = this.top.toAncestor()
    this.usedValues?.note(this.top, parent)
    return parent
  }

  /** Copies what is needed of the open elements, before their tokens are dropped. */
  copyOut(ready: number): void {
    const { tape, droppedTokens } = this.scanner
    for (let level = this.top; level.parent && !level.isCopied; level = level.parent)
      level.copyOut(tape, droppedTokens, ready, this.keepReplaced)
  }

  /** The open element at a depth from 1. */
  at(depth: number): OpenAncestor | undefined {
    let level: OpenAncestor | undefined = depth <= this.depth ? this.top : undefined
    for (let above = this.depth; above > depth; above--) level = level?.parent
    return level
  }

  get keepsNothing(): boolean {
    return this.kept !== 'small' && this.kept.size === 0
  }

  /** The Open token of the outermost element that may yet have to be kept whole. */
  get oldestToken(): number {
    if (this.keepsNothing) return Infinity
    const { window, droppedTokens } = this.scanner
    const floor = window.toEditedOffset(window.position) - this.largestKept
    let oldest = Infinity
    for (
      let level = this.top;
      level.parent?.parent && !level.hasRecords && level.place >= floor;
      level = level.parent
    ) {
      if (this.wants(level.name as Name)) oldest = level.token - droppedTokens
    }
    return oldest
  }

  /** Markup that puts another scanner in the same state as this one, at the start of a record. */
  toMarkup(withAttributes: boolean): string {
    let markup = ''
    for (let level: OpenAncestor | undefined = this.top; level; level = level.parent)
      markup = level.toMarkup(withAttributes) + markup
    return markup
  }

  /** Of the children that have been replaced, those that a column may still choose. */
  private readonly keepReplaced = (children: Tape[], scope: Scope): Tape[] => {
    if (this.kept === 'small' && !this.needs) return children.slice(0, MAX_REPLACED)
    const steps = this.needs?.paths.flatMap(({ steps: [step] }) => (step && choosesByValue(step) ? step : [])) ?? []
    const wanted = steps.map((step) => children.find((child) => selectsAlone(step, child, scope)))
    return children.filter((child) => wanted.includes(child))
  }

  private describeChild({ name, token }: OpenAncestor, isWhole: boolean, close: number): LaterChild {
    const { tape, source, window, droppedTokens } = this.scanner
    const place = { ...source.locate(window.toSource(tape.start(close))) }
    return { name: name as Name, tape: isWhole ? tape.copy(token - droppedTokens) : undefined, place }
  }

  /** Whether `select` would have led into a child of an element, had it been the element's sibling. */
  private isOnPath({ parent }: OpenAncestor, child: Name): boolean {
    const { floating } = this.selection
    return (
      parent?.links.some(
        (link) => link.step.name.local === child.local && (link.next !== undefined || !floating.includes(link)),
      ) ?? false
    )
  }

  private get largestKept(): number {
    return this.kept === 'small' && !this.needs?.paths.length ? SMALL_CHILD : this.scanner.limits.maxRecordSize
  }

  private isNamed({ local }: Name): boolean {
    return (
      this.needs?.paths.some(({ steps: [step] }) => step && (step.depth || (step.name.local ?? local) === local)) ??
      false
    )
  }

  private wants(name: Name): boolean {
    return this.kept === 'small' || this.kept.has(name.local) || this.kept.has('*')
  }
}
