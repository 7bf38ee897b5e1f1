// The text of elements with mixed content, as a cell holds it.
import { ByteBuilder } from '../core/byte-builder.js'
import { Markup } from '../text/markup.js'
import type { Step } from '../paths/element-path.js'
import { Byte } from '../text/ascii.js'
import { endOfTrimmed, startOfTrimmed } from '../text/characters.js'
import { escapeXml } from '../text/escaping.js'

const isDigit = (byte: number | undefined): boolean => byte !== undefined && byte >= Byte.Zero && byte <= Byte.Zero + 9
/** Digits, perhaps after a sign. The minus sign and the en dash have three bytes. */
const NUMBER_START = /^[-+\u2212\u2013]?\d/
const NUMBER_START_BYTES = 4
const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'

/** Gathers the text of elements within each other in one buffer. A subclass says what becomes of the tags. */
export abstract class Prose {
  protected readonly out = new ByteBuilder()
  /** Where the text of each element starts, from the outermost on. */
  protected readonly starts: number[] = []

  get size(): number {
    return this.out.size
  }

  /** Starts the text of an element whose start tag has been given. */
  begin(): void {
    this.starts.push(this.out.size)
  }

  /** The same for an outermost element, whatever an error has left unfinished. */
  restart(): void {
    this.starts.length = 0
    this.reset()
    this.begin()
  }

  /** The text of the innermost element. It lasts until the next change. */
  end(): Buffer {
    const text = this.out.view.subarray(this.starts.pop())
    if (this.starts.length === 0) this.reset()
    return text
  }

  /** Gives up the outermost element. */
  abandonOutermost(): void {
    this.starts.shift()
    if (this.starts.length === 0) this.reset()
  }

  abstract addText(bytes: Buffer, start: number, end: number): void
  abstract open(step: Step, markup: Markup, parent: Step): void
  abstract addAttribute(step: Step, bytes: Buffer, start: number, end: number): void
  abstract close(step: Step, markup: Markup): void

  protected reset(): void {
    this.out.clear()
  }
}

/** Plain text in which markup joins neither words nor numbers. */
export class ReadableProse extends Prose {
  /** Where a line feed goes if more words follow, or -1. */
  private breakAt = -1
  /** What goes before the next text, if that is a number and follows a digit. */
  private beforeNumber: string | undefined
  /** Whether the last thing was the end tag of a field, and whether the last start tag began the break. */
  private followsField = false
  private hasNewBreak = false
  private ignoresBreak = false

  override addText(bytes: Buffer, start: number, end: number): void {
    if (start === end) return
    const { out, beforeNumber } = this
    const firstWord = startOfTrimmed(bytes, start, end)
    if (this.breakAt >= 0 && firstWord < end) this.addBreak(bytes.subarray(start, firstWord))
    else if (beforeNumber && isDigit(out.bytes[out.size - 1])) {
      const opening = bytes.toString('utf8', start, Math.min(end, start + NUMBER_START_BYTES))
      if (NUMBER_START.test(opening)) this.insert(out.size, beforeNumber)
    }
    this.beforeNumber = undefined
    this.followsField = false
    out.addRange(bytes, start, end)
  }

  /** Takes the place of a child whose text is left out. */
  passChild(markup: Markup): void {
    this.close(undefined, markup)
    this.beforeNumber = ' '
  }

  override open(_step: unknown, markup: Markup): void {
    this.hasNewBreak = (markup & Markup.Break) !== 0 && this.breakAt < 0
    if (this.hasNewBreak) this.breakAt = this.out.size
    if (markup & Markup.Raised) this.beforeNumber = '^'
    else if (markup & Markup.Lowered) this.beforeNumber = '_'
    else if (markup === Markup.None && this.followsField) this.beforeNumber = ' '
  }

  /** TEI says in attributes that a line break lies within a word, and that text is raised or lowered. */
  override addAttribute({ name }: Pick<Step, 'name'>, bytes: Buffer, start: number, end: number): void {
    if (name !== 'break' && name !== 'rend') return
    const value = bytes.toString('utf8', start, end)
    if (name === 'break' && value === 'no' && this.hasNewBreak) {
      this.breakAt = -1
      this.ignoresBreak = true
    } else if (name === 'rend' && /^su[pb](?:(?:er)?script)?$/.test(value))
      this.beforeNumber = value[2] === 'p' ? '^' : '_'
  }

  override close(_step: unknown, markup: Markup): void {
    if (markup & Markup.Break && this.breakAt < 0 && !this.ignoresBreak) this.breakAt = this.out.size
    this.ignoresBreak = false
    this.beforeNumber = undefined
    this.followsField = markup === Markup.None
  }

  protected override reset(): void {
    super.reset()
    this.breakAt = -1
    this.beforeNumber = undefined
    this.followsField = false
  }

  /** Adds the line feed, unless no word comes before it or the white space around it has one. */
  private addBreak(nextSpace: Buffer): void {
    const { bytes, size } = this.out
    const lastWordEnd = endOfTrimmed(bytes, 0, this.breakAt)
    const hasLineFeed = bytes.subarray(lastWordEnd, size).includes(Byte.Lf) || nextSpace.includes(Byte.Lf)
    if (lastWordEnd > 0 && !hasLineFeed) this.insert(this.breakAt, '\n')
    this.breakAt = -1
  }

  /** An element that starts there does not get the character. */
  private insert(at: number, character: string): void {
    const { out, starts } = this
    const bytes = out.reserve(1)
    bytes.copyWithin(at + 1, at, out.size++)
    bytes[at] = character.charCodeAt(0)
    for (let index = starts.length - 1; index >= 0 && starts[index] >= at; index--) starts[index]++
  }
}

const qualified = ({ prefix, name }: Step): string => (prefix === '' ? name : `${prefix}:${name}`)

/** The inner XML. An element in another namespace than its parent declares it. */
export class InnerXml extends Prose {
  /** The prefixes that the start tag declares, while that is not closed. */
  private declared: Map<string, string> | undefined

  override begin(): void {
    this.closeStartTag()
    super.begin()
  }

  override addText(bytes: Buffer, start: number, end: number): void {
    if (start === end) return
    this.closeStartTag()
    const text = bytes.toString('utf8', start, end)
    this.out.addText(text.replace(/[&<>\r]/g, (character) => escapeXml(character)))
  }

  override open(step: Step, _markup: Markup, parent: Step): void {
    this.closeStartTag()
    this.out.addText(`<${qualified(step)}`)
    this.declared = new Map()
    if (step.namespace !== parent.namespace || step.prefix !== parent.prefix) this.declare(step)
  }

  override addAttribute(step: Step, bytes: Buffer, start: number, end: number): void {
    if (step.prefix !== '' && step.namespace !== XML_NAMESPACE) this.declare(step)
    this.out.addText(` ${qualified(step)}="${escapeXml(bytes.toString('utf8', start, end))}"`)
  }

  override close(step: Step): void {
    this.out.addText(this.declared ? '/>' : `</${qualified(step)}>`)
    this.declared = undefined
  }

  protected override reset(): void {
    super.reset()
    this.declared = undefined
  }

  private declare({ prefix, namespace }: Step): void {
    if (this.declared?.has(prefix) || (prefix !== '' && namespace === '')) return
    this.declared?.set(prefix, namespace)
    this.out.addText(` xmlns${prefix && `:${prefix}`}="${escapeXml(namespace)}"`)
  }

  private closeStartTag(): void {
    if (this.declared) this.out.addByte(Byte.Greater)
    this.declared = undefined
  }
}
