// What lies between records: tells stray tags and the remains of records from elements that belong there.
import {
  EXCERPT_REACH,
  followsText,
  Kind,
  leadingContent,
  Mode,
  nextToken,
  type Fault,
  type Scanner,
} from '../parser/index.js'
import type { Selection } from '../paths/selection.js'
import { bytePattern, toBytes } from '../text/byte-strings.js'
import { isBlank, startOfTrimmed } from '../text/characters.js'
import { isVoidHtml } from '../text/markup.js'
import { localPart } from '../text/names.js'
import { truncate } from '../text/printable.js'
import type { AncestorStack } from './ancestor-stack.js'
import { EndTagSearch } from './end-tag-search.js'
import type { Recovery } from './recovery.js'
import { TagSkimmer, type SkimmedTag } from './tag-skimmer.js'

/** What a `GapInspector` needs from the record splitter. */
export interface GapPosition {
  readonly scanner: Scanner
  readonly ancestors: AncestorStack
  readonly selection: Selection
  readonly recovery: Recovery
  onTokens(): void
}

/** The input from a place up to the next sign of a record. Places are indexes from its start. */
interface Gap {
  end: number
  endsWithRecordEnd: boolean
  /** The outermost element that is still open there. */
  firstOpen: number | undefined
  /** The tag after the first, if there is one. */
  secondTag: SkimmedTag | undefined
  /** Its texts outside any element. */
  texts: { start: number; end: number }[]
  source: string
}

/** How far a record that has lost its start is looked for, from the end of the one before. */
const REACH = 64 * 1024
const MAX_SEARCHES = 64
const END_OF_EMPTY_TAG = bytePattern(String.raw`\w="[^"<]*"\s*/>`)
const ESCAPED_TAG = bytePattern(String.raw`&lt;NAME(?:\s+NAME="[^"<]*")+\s*/>`, 'g')

/** Whether a text has the end of a tag such as `<row id="1"/>`, without its start. */
const endsEmptyTag = (text: string): boolean =>
  !text.includes('<!') && END_OF_EMPTY_TAG.test(text.replace(ESCAPED_TAG, ''))

/** Checks the tokens outside the records before the splitter takes them, so that damage there changes no record. */
export class GapInspector {
  private readonly scanner: Scanner
  private readonly skimmer = new TagSkimmer()
  private readonly searches = new Map<string, EndTagSearch>()
  /** Places in the edited input: where the gap began, and how far it has been found harmless. */
  private start: number | undefined
  private checkedUpTo = -1
  /** The place of the last start tag that was found to have an end tag. */
  private confirmed = -1
  /** The offset up to which text has been rejected. */
  private rejectedUpTo = -1
  private lastParent: string | undefined
  /** The names of tags that were taken for stray ones without proof. */
  readonly assumedStray = new Set<string>()

  constructor(private readonly splitter: GapPosition) {
    this.scanner = splitter.scanner
  }

  /** Whether the innermost open element is, or looks like, the parent of records. */
  get isAmongRecords(): boolean {
    const { ancestors, selection } = this.splitter
    const { name, links } = ancestors.top
    return name?.qualified === this.lastParent || links.some((link) => !link.next && !selection.floating.includes(link))
  }

  /** Whether anything but white space has come since the last record. */
  get hasBegun(): boolean {
    return this.start !== undefined
  }

  /** Whether a text token belongs to the remains of a record, which have been rejected. */
  isRejected(token: number): boolean {
    const { window, tape } = this.scanner
    return tape.kind(token) === Kind.Text && window.toSource(tape.start(token)) < this.rejectedUpTo
  }

  noteRecord(): void {
    this.start = undefined
    this.lastParent = this.splitter.ancestors.top.name?.qualified
  }

  /** Whether the splitter has to stop at a token outside the records. It is called again once that is settled. */
  holds(token: number): boolean {
    const { scanner, splitter } = this
    const { tape, window } = scanner
    const isOpen = tape.kind(token) === Kind.Open
    if (splitter.ancestors.depth === 0) return false
    if (
      isOpen ? splitter.recovery.hasRecordName(tape.name(token)) : tape.kind(token) !== Kind.Text || tape.isBlank(token)
    )
      return false
    if (this.isRejected(token)) return false
    const isUnclosed = isOpen && tape.close(token) === token
    if (isUnclosed && this.hasOnlyText(token)) return true
    const place = window.toEditedOffset(this.addressOf(token))
    const isNear = place - (this.start ??= place) <= REACH && (this.isAmongRecords || this.lastParent === undefined)
    const mayBeRemains = isNear && place > this.checkedUpTo && !(isOpen && this.takesAnyName) && !this.isPlainGap(token)
    const mayBeStray = isUnclosed && place !== this.confirmed && this.isSuspect(token)
    if (!mayBeRemains && !mayBeStray) return false
    scanner.suspendFor(() => {
      if (this.inspect(token, mayBeRemains)) splitter.onTokens()
      return true
    })
    return true
  }

  /** As a byte string. The kernel's own stack may be further on. */
  private get parentName(): string {
    return toBytes(this.splitter.ancestors.top.name?.qualified ?? '')
  }

  private get takesAnyName(): boolean {
    return this.splitter.ancestors.top.links.some(({ step, next }) => !next && step.name.local === undefined)
  }

  /** The start of a tag, or the first character of a text that is not white space. */
  private addressOf(token: number): number {
    const { tape, window } = this.scanner
    return window.outsideEdits(startOfTrimmed(tape.bytes, tape.start(token), tape.end(token)))
  }

  /** Whether an element may yet prove to be a field without an end tag, which a repair would scan again. */
  private hasOnlyText(open: number): boolean {
    const { tape, ready, mode, window } = this.scanner
    let token = tape.content(open, ready)
    while (token < ready && tape.kind(token) === Kind.Text) token = nextToken(token)
    return token === ready && mode === Mode.Content && window.position - tape.start(open) <= REACH && !this.takesAnyName
  }

  /** Whether the tokens show only complete elements up to the next record, which spares a look at the text. */
  private isPlainGap(token: number): boolean {
    const { tape, ready, window } = this.scanner
    for (; token < ready; token = tape.nextSibling(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Close || (kind === Kind.Open && this.splitter.recovery.hasRecordName(tape.name(token)))) {
        this.checkedUpTo = window.toEditedOffset(tape.start(token))
        return true
      }
      if (kind === Kind.Open ? tape.close(token) === token : kind === Kind.Text && !tape.isBlank(token)) break
    }
    return false
  }

  private looksStray(open: number): boolean {
    const { tape } = this.scanner
    return isVoidHtml(tape.name(open).qualified) || followsText(this.scanner, tape.start(open))
  }

  /** Whether an element is worth a search for its end tag. Groups of records are not, since that would read them twice. */
  private isSuspect(open: number): boolean {
    if (this.looksStray(open)) return true
    return !this.takesAnyName && (this.isAmongRecords || leadingContent(this.scanner, open).hasText)
  }

  private readGap(address: number): Gap {
    const { scanner, skimmer } = this
    const isRecordName = bytePattern(`^(?:${this.splitter.recovery.namePattern()})$`)
    const parent = this.parentName
    return scanner.window.lookAhead(address, REACH, (source, complete) => {
      const open: SkimmedTag[] = []
      const texts: Gap['texts'] = []
      let index = 0
      let count = 0
      let secondTag = undefined as SkimmedTag | undefined
      const gap = (end: number, endsWithRecordEnd = false): Gap => ({
        end,
        endsWithRecordEnd,
        firstOpen: open[0]?.index,
        secondTag,
        texts,
        source,
      })
      skimmer.reset()
      for (let tag; (tag = skimmer.next(source, index)) && (complete || source[tag.end - 1] === '>'); index = tag.end) {
        const { kind, name } = tag
        if (open.length === 0) texts.push({ start: index, end: tag.index })
        if (++count === 2) secondTag = tag
        const match = kind === 'end' ? open.findLastIndex((one) => one.name === name) : -1
        if (match >= 0) open.length = match
        else if (kind === 'declaration' || (kind === 'end' && name === parent)) return gap(tag.index)
        else if (isRecordName.test(name)) return kind === 'end' ? gap(tag.end, true) : gap(tag.index)
        else if (kind === 'start') open.push(tag)
      }
      return complete ? gap(index) : undefined
    }) as Gap
  }

  /** Returns true if the token is harmless. Otherwise it has the token repaired or skipped. */
  private inspect(token: number, mayBeRemains: boolean): boolean {
    const { scanner, splitter } = this
    const { tape, window } = scanner
    const address = this.addressOf(token)
    const place = window.toEditedOffset(address)
    const gap = this.readGap(address)
    const isOpen = gap.firstOpen === 0 && tape.kind(token) === Kind.Open
    const isSuspect = isOpen && tape.close(token) === token && (gap.endsWithRecordEnd || this.isSuspect(token))
    const isUnclosed = isSuspect && !window.isEdited(address) && this.lacksEndTag(token)
    const lacksStart = mayBeRemains && gap.endsWithRecordEnd && gap.firstOpen === undefined
    const fault: Fault = {
      code: 'DAMAGED_RECORD',
      message: 'What lies between two records looks like a damaged record',
      at: address,
    }
    if (isUnclosed ? !this.repairUnclosed(token, gap) : lacksStart)
      splitter.recovery.skipGap(fault, token, window.toSource(address + gap.end))
    if (isUnclosed || lacksStart) return false

    const remains = mayBeRemains
      ? gap.texts.find(({ start, end }) => this.isRemains(gap.source.slice(start, end)))
      : undefined
    // Such text is well-formed, so the kernel may have gone far past it, and cannot be wound back.
    if (remains?.start === 0)
      this.rejectedUpTo = splitter.recovery.rejectText(fault, window.toSource(address + remains.end))
    this.confirmed = place
    this.checkedUpTo = place + Math.max(Math.min(remains?.start ?? Infinity, gap.firstOpen ?? gap.end) - 1, 0)
    return true
  }

  private isRemains(text: string): boolean {
    if (!text.includes('"')) return false
    const recordTag = bytePattern(String.raw`^\s*(?:${this.splitter.recovery.namePattern()})\s+NAME="[^<]*"\s*/?>`)
    return recordTag.test(text) || (this.isAmongRecords && endsEmptyTag(text))
  }

  private lacksEndTag(open: number): boolean {
    const { scanner, searches } = this
    const { top } = this.splitter.ancestors
    const { qualified } = scanner.tape.name(open)
    const name = toBytes(qualified)
    const parent = this.parentName
    // The parent's end tag could not be told from its own, and a step of `select` is no stray tag.
    if (name === parent || top.links.some(({ step, next }) => next && step.name.local === localPart(qualified)))
      return false
    const offset = scanner.window.toSource(scanner.tape.start(open))
    const key = `${name} ${top.place}`
    if (searches.size >= MAX_SEARCHES && !searches.has(key)) searches.clear()
    const end = scanner.window.toSource(scanner.tape.end(open))
    // An earlier search has missed a tag that needed repair.
    const isRepaired = end - offset !== scanner.tape.end(open) - scanner.tape.start(open)
    if (isRepaired || (searches.get(key)?.at ?? -1) < end)
      searches.set(key, new EndTagSearch(scanner, name, parent, offset, end))
    const isClosed = searches.get(key)?.isClosed(offset)
    if (isClosed !== undefined || !this.looksStray(open)) return isClosed === false
    if (this.assumedStray.size < MAX_SEARCHES) this.assumedStray.add(name)
    return true
  }

  /** Ends a field before the next tag, or keeps a stray tag as text. Returns false for anything that holds more. */
  private repairUnclosed(open: number, { endsWithRecordEnd, secondTag, end, source }: Gap): boolean {
    const { scanner } = this
    const { tape, window, locator } = scanner
    const start = tape.start(open)
    const name = tape.name(open).qualified
    const text = source.slice(tape.end(open) - start, secondTag?.index ?? end)
    const isField = !this.looksStray(open) && !isBlank(text)
    const holdsValues = tape.content(open, scanner.ready) > nextToken(open) || (secondTag?.index ?? end) < end
    if (endsWithRecordEnd || endsEmptyTag(text) || (holdsValues && !isField && !this.looksStray(open))) return false
    const at = isField ? tape.end(open) + text.replace(/\r?\n[ \t\r\n]{0,256}$/, '').length : start
    window.awaitSource(window.toSource(at) + EXCERPT_REACH + 1)
    scanner.rewind(open, this.splitter.ancestors.depth)
    window.position = start
    if (isField) locator.report('UNCLOSED_CHILD', `The element <${truncate(name)}> was closed before the next tag`, at)
    else locator.report('STRAY_LESS_THAN', `<${truncate(name)}> has no end tag, and was kept as text`, at)
    window.replace(at, isField ? 0 : 1, isField ? `</${toBytes(name)}>` : '&lt;', true)
    return true
  }
}
