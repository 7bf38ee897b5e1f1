import { EventHead, EventKind } from '../../parser/index.js'
import { endOfTrimmed, isBlank, startOfTrimmed, trimSpace } from '../../text/characters.js'
import { readAs, type ValueLocale } from '../../text/typed.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import type { TypeSpec } from '../row-batch.js'
import { badValue } from '../type-converter.js'
import { castTo, Fit, fitOf, type FixedType } from './column-type.js'
import { EVENT_WORDS, isClose, kindOf, startOf, type EventBuffer } from './event-buffer.js'
import type { PathNode, PathTree } from './path-tree.js'
import { ValueStats, type NumberStorage } from './value-stats.js'

/** What is known of the values at one path. */
export class PathFacts {
  readonly stats = new ValueStats()
  /** How many values were not blank. */
  valueCount = 0
  /** Whether it has had a value at all, even an empty or a nil one; one that is not empty; and one that is not blank. */
  hasValue = false
  hasCharacters = false
  hasText = false
  /** Whether an element has had child elements. */
  hasChildren = false
  /** Whether an element has been too long, or has had too little text between its children, to be a sentence. */
  isList = false
  /** Whether `select` matched it. */
  isRecord = false
  /** The type that the `types` option gives it. */
  declared: TypeSpec | undefined
  /** The type of its column in a stored mapping, and whether a value has failed to fit that. */
  fixed: FixedType | undefined
  hasMisfit = false

  constructor(readonly node: PathNode) {}
}

/** The options of a `PathLearner`. */
export interface LearnerOptions extends ValueLocale {
  trim?: boolean
  /** Absent if every column is text. */
  storage?: NumberStorage
  declaredType?(node: PathNode): TypeSpec | undefined
}

/** The text of an element is one sentence only up to this size, which bounds the memory for it. */
const LONGEST_SENTENCE = 8 * 1024 * 1024
/** With this many children, and ten for each piece of text between them, an element is a list with stray text. */
const SHORTEST_LIST = 100

interface OpenElement {
  facts: PathFacts
  start: number
  children: number
  texts: number
}

/** Gathers the facts of each path from resolved events. */
export class PathLearner {
  /** Called when a path gets a fact that may call for a new column or table. */
  onChange: ((facts: PathFacts) => void) | undefined
  /** How many bytes the events before the buffer's had. */
  offset = 0
  private readonly all: PathFacts[] = []
  private readonly stack: OpenElement[]
  private depth = 0

  constructor(
    readonly tree: PathTree,
    private readonly options: LearnerOptions,
  ) {
    this.stack = [{ facts: this.factsOf(tree.top), start: 0, children: 0, texts: 0 }]
  }

  factsOf(node: PathNode): PathFacts {
    for (let id = this.all.length; id <= node.id; id++) {
      const facts = (this.all[id] = new PathFacts(this.tree.nodes[id]))
      facts.declared = this.options.declaredType?.(facts.node)
    }
    return this.all[node.id]
  }

  /** Throws `BAD_VALUE` for a value that its declared type refuses. It learns nothing, so the record can be skipped. */
  checkTypes({ words, length, text }: EventBuffer, from: number): void {
    this.factsOf(this.tree.nodes[this.tree.nodes.length - 1])
    for (let at = from; at < length; at += EVENT_WORDS) {
      const kind = kindOf(words[at])
      if (kind !== EventKind.Attribute && kind !== EventKind.Close) continue
      const { declared, node } = this.all[words[at] >>> EventHead.IdShift]
      if (!declared || declared.type === 'text') continue
      const value = text.bytes.toString('utf8', startOf(words, at), words[at + 1])
      try {
        this.cast(declared, value, this.options.storage === 'fixedPoint' ? undefined : this.options.storage)
      } catch (error) {
        throw badValue(`/${this.tree.pathOf(node)}`, value, error)
      }
    }
  }

  learn({ words, length, text: { bytes } }: EventBuffer, from: number): void {
    const { all, stack } = this
    this.factsOf(this.tree.nodes[this.tree.nodes.length - 1])
    for (let at = from; at < length; at += EVENT_WORDS) {
      const head = words[at]
      const kind = kindOf(head)
      if (kind === EventKind.Ignored || kind === EventKind.Source) continue
      const facts = all[head >>> EventHead.IdShift]
      const isSpace = (head & EventHead.Blank) !== 0
      if (kind === EventKind.Attribute) this.value(facts, bytes, startOf(words, at), words[at + 1], false)
      else if (!isClose(kind)) {
        this.child(stack[this.depth], isSpace)
        if (kind !== EventKind.Excluded) this.open(facts, words[at + 1], kind === EventKind.OpenRecord)
      } else {
        if (kind === EventKind.Close) this.value(facts, bytes, startOf(words, at), words[at + 1], isSpace)
        else if (kind === EventKind.CloseNil && !facts.hasValue) this.note(facts, 'hasValue')
        else if (kind >= EventKind.CloseMixed) this.closeParent(stack[this.depth], words[at + 1], isSpace)
        this.depth--
      }
    }
  }

  private note(facts: PathFacts, fact: 'hasValue' | 'hasCharacters' | 'hasText' | 'hasMisfit'): void {
    facts[fact] = true
    this.onChange?.(facts)
  }

  private open(facts: PathFacts, offset: number, isRecord: boolean): void {
    const element = (this.stack[++this.depth] ??= { facts, start: 0, children: 0, texts: 0 })
    element.facts = facts.node.sameAs ? this.all[facts.node.sameAs.id] : facts
    element.start = this.offset + offset
    element.children = element.texts = 0
    if (isRecord) element.facts.isRecord = true
  }

  private child(parent: OpenElement, isTextBlank: boolean): void {
    parent.children++
    if (!isTextBlank) this.ownText(parent)
  }

  private ownText(element: OpenElement): void {
    const { facts } = element
    element.texts++
    facts.valueCount++
    facts.hasValue = true
    if (!facts.hasText) this.note(facts, 'hasText')
  }

  private closeParent(element: OpenElement, offset: number, isTextBlank: boolean): void {
    if (!isTextBlank) this.ownText(element)
    const { facts, children, texts } = element
    const isSparse = texts > 0 && children >= Math.max(SHORTEST_LIST, 10 * texts)
    facts.isList ||= isSparse || this.offset + offset - element.start > LONGEST_SENTENCE
    facts.hasChildren = true
    if (facts.fixed && facts.fixed.type !== 'text' && !facts.hasMisfit) this.note(facts, 'hasMisfit')
  }

  private value(facts: PathFacts, bytes: Buffer, start: number, end: number, isSpace: boolean): void {
    const { trim, storage } = this.options
    if (trim) end = endOfTrimmed(bytes, (start = startOfTrimmed(bytes, start, end)), end)
    if (!isSpace && start < end) facts.valueCount++
    if (!facts.hasText) {
      if (!isSpace) facts.hasValue = facts.hasCharacters = true
      if (!isSpace) this.note(facts, 'hasText')
      if (!facts.hasValue) this.note(facts, 'hasValue')
      if (start < end && !facts.hasCharacters) this.note(facts, 'hasCharacters')
    }
    if (storage === undefined) return
    if (facts.fixed) {
      if (!facts.hasMisfit && !this.fits(facts.fixed, storage, bytes, start, end)) this.note(facts, 'hasMisfit')
    } else if (facts.declared) this.addDeclared(facts, bytes.toString('utf8', start, end))
    else facts.stats.add(bytes, start, end)
  }

  /** A declared time keeps the narrower type that its values have, and a declared decimal needs their digits. */
  private addDeclared({ declared, stats }: PathFacts, value: string): void {
    const text = declared?.type === 'decimal' ? this.cast(declared, value) : trimSpace(value)
    if (text) stats.addText(text)
  }

  /** Without a `storage`, a decimal may have any digits. */
  private cast(spec: TypeSpec, value: string, storage?: NumberStorage): string | null {
    if (spec.type !== 'decimal' || storage) return castTo(spec, storage ?? 'sqlite', value, this.options)
    return isBlank(value) ? null : readAs('decimal', value, this.options)
  }

  private fits(type: FixedType, storage: NumberStorage, bytes: Buffer, start: number, end: number): boolean {
    if (!type.isCast) return fitOf(type, storage, bytes, start, end) === Fit.Exact
    try {
      castTo(type, storage, bytes.toString('utf8', start, end), this.options)
      return true
    } catch (error) {
      if (error instanceof ValueParseError) return false
      throw error
    }
  }
}
