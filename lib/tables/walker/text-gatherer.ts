import { ByteBuilder } from '../../core/byte-builder.js'
import { XmlError } from '../../core/errors.js'
import { EventHead, EventKind } from '../../parser/index.js'
import { kindOf, sizeUpTo, startOf } from '../../records/events/event-buffer.js'
import { LONGEST_PROSE } from '../../records/events/path-resolver.js'
import type { PathTree } from '../../records/events/path-tree.js'
import { pathOf, showPath } from '../../paths/element-path.js'
import { Byte } from '../../text/ascii.js'
import { isSpace } from '../../text/characters.js'
import { withCommas } from '../../text/printable.js'
import type { OpenElement } from './open-element.js'
import { InnerXml, Prose, ReadableProse } from '../../elements/prose.js'

/** The options of a `TextGatherer`. */
export interface TextOptions {
  markup?: 'text' | 'keep'
  maxTextSize: number
}

const NO_TEXT = Buffer.alloc(0)

/** Gathers the text of elements that have children, until their end shows whether it is mixed content. */
export class TextGatherer {
  readonly prose: Prose
  /** The elements whose text the prose has, from the outermost on. */
  readonly gathering: OpenElement[] = []

  constructor(
    private readonly tree: PathTree,
    private readonly bytes: ByteBuilder,
    private readonly options: TextOptions,
  ) {
    this.prose = options.markup === 'keep' ? new InnerXml() : new ReadableProse()
  }

  /** Takes the text before a tag, for the element that it lies in and for those around that. */
  addText(element: OpenElement, words: Int32Array, at: number, batchPosition: number): void {
    const { gathering, prose } = this
    const [start, end] = [startOf(words, at), words[at + 1]]
    if (element.takesText && element.children > 0) {
      if ((words[at] & EventHead.Blank) === 0) this.addOwnText(element, start, end)
      const isFirst = element.children === 1 && kindOf(words[at]) <= EventKind.Excluded
      if (isFirst && !element.plan.column?.isOwnText) {
        element.isGathering = true
        gathering.push(element)
        prose.begin()
      }
    }
    // The resolver takes such an element for a list, by the same measure.
    const oldest = batchPosition + sizeUpTo(at, end) - LONGEST_PROSE
    while (gathering.length > 0 && gathering[0].position < oldest) {
      ;(gathering.shift() as OpenElement).isGathering = false
      prose.abandonOutermost()
    }
    if (gathering.length === 0) return
    prose.addText(this.bytes.bytes, start, end)
    this.checkSize(prose.size, element)
  }

  /** Ends an element that has children, and gives the text for its cell if it has one. That lasts until the next change. */
  end(element: OpenElement, kind: EventKind): Buffer | undefined {
    const { plan, ownText, isGathering } = element
    const wholeText = isGathering ? this.prose.end() : undefined
    if (isGathering) (this.gathering.pop() as OpenElement).isGathering = false
    const hasText = kind === EventKind.CloseMixed || kind === EventKind.CloseList
    const hasCell = plan.column !== undefined && (hasText || (kind === EventKind.CloseFormatted && plan.column.isMixed))
    const text = hasCell ? (kind !== EventKind.CloseList && wholeText) || (ownText?.view ?? NO_TEXT) : undefined
    ownText?.clear()
    return text
  }

  private addOwnText(element: OpenElement, start: number, end: number): void {
    const { bytes } = this.bytes
    const text = (element.ownText ??= new ByteBuilder())
    const wouldJoin = text.size > 0 && !isSpace(text.bytes[text.size - 1]) && !isSpace(bytes[start])
    if (wouldJoin) text.addByte(Byte.Lf)
    text.addRange(bytes, start, end)
    this.checkSize(text.size, element)
  }

  private checkSize(size: number, { id }: OpenElement): void {
    const { maxTextSize } = this.options
    if (size <= maxTextSize) return
    const path = showPath(pathOf(this.tree.nodes[id]))
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `The text in or around ${path} is larger than ${withCommas(maxTextSize)} bytes`,
    )
  }
}
