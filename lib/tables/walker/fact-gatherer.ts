import { isDeepStrictEqual } from 'node:util'
import { EventHead, EventKind } from '../../parser/index.js'
import { EVENT_WORDS, kindOf, startOf, type EventBatch } from '../../records/events/event-buffer.js'
import type { PathNode, PathTree } from '../../records/events/path-tree.js'
import { CellConverter, Fit } from '../../types/conversion.js'
import type { DeclaredTypes } from '../../types/declared-types.js'
import { addContents, addOccurrences, emptyPathFacts, type Facts, type PathFacts } from '../schema/facts.js'
import { Markup } from '../../text/markup.js'
import { pathOf, TOP_STEP } from '../../paths/element-path.js'
import { STORAGE, type ColumnType, type Storage, type ValueOptions } from '../../types/types.js'
import { Form } from '../../types/form-bits.js'
import { addDigits, addForm, addValue, mergeStats } from '../../types/value-stats.js'
import type { Declaration } from '../../types/xsd/declaration.js'
import type { Xsd } from '../../types/xsd/xsd.js'
import { endOfTrimmed, startOfTrimmed } from '../../text/characters.js'
import { tallyInKernel } from './kernel-facts.js'
import { TallyMode } from './kernel-layout.js'
import { TableKernel } from './table-kernel.js'

/** The options of a `FactGatherer`. */
export interface GathererOptions extends ValueOptions {
  trim?: boolean
  /** Absent if every column is text. */
  storage?: Storage
  declaredTypes?: DeclaredTypes
  declarations?: Xsd
}

/** A path with its facts. */
export interface GatheredPath {
  readonly node: PathNode
  readonly facts: PathFacts
  readonly index: number
  /** The path that has its contents. It is usually this one. */
  contents: GatheredPath
  /** The type that its values should fit, if that is stored or declared and is not text. */
  expected: ColumnType | undefined
  declaration: Declaration | undefined
}

/** Facts, each with the id of its node. */
export type FactsById = [id: number, facts: PathFacts][]

const FLAGS = [
  'hasValue',
  'hasCharacters',
  'hasText',
  'isMixed',
  'hasMismatch',
  'isField',
  'isOnlyChild',
  'repeats',
] as const
type Flag = (typeof FLAGS)[number]

/** Gathers the facts of each path from resolved events. */
export class FactGatherer {
  /** If set, it gets each path with a new fact that may call for a column or a table. */
  changed: Set<GatheredPath> | undefined
  /** The children with formatting names of the open elements. Whether they are fields shows when their parent ends. */
  readonly undecided: GatheredPath[] = []
  private readonly gathered: PathFacts[] = [emptyPathFacts(-1, TOP_STEP)]
  /** By the id of their node. */
  private readonly paths: (GatheredPath | undefined)[] = []
  /** For each open element: the length of `undecided` at its start. */
  private readonly undecidedLengths = [0]
  private depth = 0
  private readonly converter: CellConverter

  constructor(
    private readonly tree: PathTree,
    private readonly options: GathererOptions,
  ) {
    this.converter = new CellConverter(options.storage ?? STORAGE.sqlite, options)
    const top = { node: tree.top, facts: this.gathered[0], index: 0, expected: undefined } as GatheredPath
    this.paths[0] = Object.assign(top, { contents: top, declaration: options.declarations?.top })
  }

  /** The facts so far. They grow as more events are taken. */
  get facts(): Facts {
    return this.gathered
  }

  get factsById(): FactsById {
    return this.paths.flatMap((path): FactsById => (path ? [[path.node.id, path.facts]] : []))
  }

  /** Whether `add` gives what gathering would. The order of new paths counts, and so does the place of whatever is `changed`. */
  canAdd(later: FactsById): boolean {
    return later.every(([id, more]) => {
      const facts = this.paths[id]?.facts
      if (!facts || !isDeepStrictEqual(facts.declared, more.declared)) return false
      const isNew = (facts.count === 0 && more.count > 0) || FLAGS.some((flag) => more[flag] && !facts[flag])
      return !(isNew && this.changed)
    })
  }

  /** Adds what another gatherer has found in the next events. */
  add(later: FactsById): void {
    for (const [id, more] of later) {
      const { facts, expected } = this.paths[id] as GatheredPath
      // `addValue` looks at no value after a text.
      const isSettled = !expected && (facts.stats.forms & Form.Text) !== 0
      addOccurrences(facts, more)
      addContents(facts, isSettled ? { ...more, stats: facts.stats } : more)
    }
  }

  /** The path of a node, if it has occurred. */
  find(node: PathNode | undefined): GatheredPath | undefined {
    return node && this.paths[node.id]
  }

  /** Takes the events from an index on. */
  gather({ words, bytes }: EventBatch, from: number, to = words.length): void {
    const { paths } = this
    for (let at = from, start = startOf(words, from); at < to; start = words[at + 1], at += EVENT_WORDS) {
      const head = words[at]
      const kind = kindOf(head)
      if (kind >= EventKind.Excluded && kind < EventKind.CloseNil) continue
      const path = paths[head >>> EventHead.IdShift] ?? this.addPath(this.tree.nodes[head >>> EventHead.IdShift])
      if (kind === EventKind.Attribute) {
        path.facts.count++
        this.value(path, bytes, start, words[at + 1], false)
      } else if (kind === EventKind.Close) {
        this.value(path, bytes, start, words[at + 1], (head & EventHead.Blank) !== 0)
        this.depth--
      } else if (kind < EventKind.Excluded) this.openElement(path, head)
      else this.closeElement(path, kind)
    }
  }

  /** As `gather`, for whole elements. It is far quicker if they are many, and repeat an earlier one. */
  gatherRun(events: EventBatch, from: number, to: number): void {
    if (to - from < TableKernel.leastWords || !(events.words[from] & EventHead.Repeat))
      return this.gather(events, from, to)
    const pathAt = (id: number): GatheredPath => this.paths[id] ?? this.addPath(this.tree.nodes[id])
    const tallies = tallyInKernel(events, from, to, {
      pathCount: this.tree.nodes.length,
      trims: this.options.trim ?? false,
      modeOf: (id) => this.modeOf(pathAt(id)),
      readForm: (id, start, end) => this.readForm(pathAt(id), events.bytes, start, end),
    })
    for (const { id, count, valueCount, isSelected, hasProse, flags, stats } of tallies) {
      const path = pathAt(id)
      const { facts } = path
      if (facts.count === 0 && count > 0) this.changed?.add(path)
      facts.count += count
      facts.valueCount += valueCount
      facts.isSelected ||= isSelected
      if (stats) facts.stats = mergeStats(facts.stats, stats)
      if (hasProse) this.noteProse(path)
      for (const flag of flags) this.note(path, flag)
    }
  }

  /** What the kernel has to do for a path. */
  private modeOf({ node, facts, expected }: GatheredPath): number {
    const { storage, nullValues, decimalComma } = this.options
    const readsForms = expected !== undefined || (storage !== undefined && !(facts.stats.forms & Form.Text))
    return (
      TallyMode.Begun |
      (readsForms ? TallyMode.ReadsForms : 0) |
      (expected || nullValues || decimalComma ? TallyMode.AsksHost : 0) |
      (expected ? TallyMode.HasType : 0) |
      (node.markup & Markup.Formatting && !facts.isField ? TallyMode.IsUndecided : 0)
    )
  }

  private addPath(node: PathNode): GatheredPath {
    const parent = this.find(node.parent) ?? this.addPath(node.parent as PathNode)
    const target = node.sameAs && (this.find(node.sameAs) ?? this.addPath(node.sameAs))
    const facts = emptyPathFacts(parent.index, node.step, target?.index)
    const path = { node, facts, index: this.gathered.push(facts) - 1, expected: undefined } as GatheredPath
    path.contents = target ?? path
    path.declaration = parent.declaration?.child(node.step)
    facts.repeats = path.declaration?.repeats ?? false
    if (target && !target.declaration?.isDeclared) target.declaration = path.declaration
    this.declare(path.contents)
    return (this.paths[node.id] = path)
  }

  /** What is stored comes first, then the `types` option, and then an XSD. */
  private declare(path: GatheredPath): void {
    const { node, facts, declaration } = path
    const { known } = node
    facts.declared ??= this.options.declaredTypes?.typeOf(pathOf(node)) ?? declaration?.type
    facts.comment ??= declaration?.documentation
    facts.complexType ??= declaration?.complexType
    const type = known?.column ?? facts.declared
    const isDropped = known?.isDroppedColumn || known?.isDroppedTable
    path.expected = type?.type === 'text' || isDropped ? undefined : type
  }

  private note(path: GatheredPath, flag: Flag): void {
    if (path.facts[flag]) return
    path.facts[flag] = true
    this.changed?.add(path)
  }

  private openElement(path: GatheredPath, head: number): void {
    const { facts } = path
    if (facts.count++ === 0) this.changed?.add(path)
    if (kindOf(head) === EventKind.OpenRecord) facts.isSelected = true
    if (head & EventHead.Repeat) {
      if (!facts.repeats) this.note(path, 'repeats')
    } else if (path.node.markup & Markup.Formatting && !facts.isField) this.undecided.push(path)
    this.undecidedLengths[++this.depth] = this.undecided.length
  }

  private closeElement(path: GatheredPath, kind: EventKind): void {
    const { undecided } = this
    const outerCount = this.undecidedLengths[this.depth--]
    while (undecided.length > outerCount) {
      const child = undecided.pop() as GatheredPath
      if (kind !== EventKind.CloseMixed) this.note(child, kind === EventKind.CloseFormatted ? 'isOnlyChild' : 'isField')
    }
    if (kind === EventKind.CloseNil) this.note(path, 'hasValue')
    if (kind !== EventKind.CloseMixed && kind !== EventKind.CloseList) return
    path.facts.valueCount++
    this.noteProse(path)
    if (kind === EventKind.CloseMixed) this.note(path, 'isMixed')
  }

  private noteProse(path: GatheredPath): void {
    path.facts.stats.forms |= Form.Text
    for (const flag of ['hasValue', 'hasCharacters', 'hasText'] as const) this.note(path, flag)
    if (path.expected) this.note(path, 'hasMismatch')
  }

  private value(path: GatheredPath, bytes: Buffer, start: number, end: number, isSpace: boolean): void {
    const { facts } = path
    if (this.options.trim) end = endOfTrimmed(bytes, (start = startOfTrimmed(bytes, start, end)), end)
    if (!isSpace && start < end) facts.valueCount++
    if (!facts.hasText) {
      this.note(path, 'hasValue')
      if (!isSpace || start < end) this.note(path, 'hasCharacters')
      if (!isSpace) this.note(path, 'hasText')
    }
    this.readForm(path, bytes, start, end)
  }

  private readForm(path: GatheredPath, bytes: Buffer, start: number, end: number): void {
    if (path.expected) this.check(path, path.expected, bytes, start, end)
    else if (this.options.storage) addValue(path.facts.stats, this.converter.cell, bytes, start, end)
  }

  private check(path: GatheredPath, expected: ColumnType, bytes: Buffer, start: number, end: number): void {
    const { converter } = this
    const { cell } = converter
    const { stats } = path.facts
    const form = cell.read(bytes, start, end)
    const takesDigits = expected.isCast && expected.type === 'decimal'
    if (!takesDigits) addForm(stats, form, cell)
    const fit = converter.fit(expected, form, bytes, start, end)
    if (fit >= Fit.Partial) this.note(path, 'hasMismatch')
    else if (takesDigits && fit === Fit.Exact) addDigits(stats, cell.bytes.toString('latin1', cell.start, cell.end))
  }
}
