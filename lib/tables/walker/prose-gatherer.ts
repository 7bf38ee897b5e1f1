// Gathers the text of elements that have children and a column, until their end shows whether it is prose.
import { ByteBuilder } from '../../core/byte-builder.js'
import { XmlError } from '../../core/errors.js'
import { InnerXml, Prose, ReadableProse } from '../../elements/prose.js'
import { markupOf, pathOf, showPath } from '../../paths/element-path.js'
import { Byte } from '../../text/ascii.js'
import { isSpace, startOfTrimmed } from '../../text/characters.js'
import { withCommas } from '../../text/printable.js'
import { Ending, OpenElement, ProseLimit, Walker } from './kernel-layout.js'
import { PathStates, type PathState } from './path-states.js'
import { columnOf, ValueTaker } from './value-taker.js'
import { WalkerKernel } from './walker-kernel.js'

const NO_TEXT = Buffer.alloc(0)

/** The host's part in mixed content. */
export class ProseGatherer {
  private readonly prose: Prose
  /** The elements whose text the prose has, from the outermost on. */
  private readonly gathering: { depth: number; position: number }[] = []
  /** By depth: the text of an open element without that of its children. */
  private readonly ownTexts: (ByteBuilder | undefined)[] = []

  constructor(
    private readonly kernel: WalkerKernel,
    private readonly states: PathStates,
    private readonly values: ValueTaker,
    private readonly options: { markup?: 'text' | 'keep'; maxTextSize: number },
  ) {
    this.prose = options.markup === 'keep' ? new InnerXml() : new ReadableProse()
  }

  /** Takes the start of a child of the innermost element. One that is left out has no state. */
  open(child: PathState | undefined, position: number): void {
    const { kernel, gathering } = this
    const { depth } = kernel
    const frame = kernel.frameAt(depth)
    const parent = this.states.atDepth(depth)
    const column = columnOf(parent)
    if (column && !column.isOwnText && kernel.word(frame, OpenElement.Children) === 1) {
      gathering.push({ depth, position: kernel.count(frame, OpenElement.Position) })
      this.prose.begin()
    }
    this.addText(parent, column !== undefined, position)
    if (child && gathering.length > 0) this.prose.open(child.node.step, markupOf(child.node.step), parent.node.step)
    kernel.words[Walker.Gathering] = gathering.length
  }

  addAttribute({ node }: PathState, start: number, end: number): void {
    const { bytes, textStart } = this.kernel
    this.prose.addAttribute(node.step, bytes, textStart + start, textStart + end)
  }

  /** Takes the end of the innermost element, and fills its cell if it has children and a text. */
  close(ending: Ending, position: number): void {
    const { kernel, gathering } = this
    const { depth } = kernel
    const state = this.states.atDepth(depth)
    const column = kernel.word(kernel.frameAt(depth), OpenElement.Children) > 0 ? columnOf(state) : undefined
    this.addText(state, column !== undefined, position)
    const wholeText = gathering.at(-1)?.depth === depth ? (gathering.pop(), this.prose.end()) : undefined
    const ownText = this.ownTexts[depth]
    const hasText =
      ending === Ending.Prose || ending === Ending.List || (ending === Ending.Formatted && column?.isMixed)
    if (column && hasText)
      this.values.putProse(state, (ending !== Ending.List && wholeText) || (ownText?.view ?? NO_TEXT))
    ownText?.clear()
    if (gathering.length > 0) this.prose.close(state.node.step, markupOf(state.node.step))
    kernel.words[Walker.Gathering] = gathering.length
  }

  /** Takes the text before a tag, for the element that it lies in and for those around that. */
  private addText(state: PathState, hasOwnText: boolean, position: number): void {
    const { gathering, prose, kernel } = this
    const { start, end } = kernel.pendingText
    if (hasOwnText && startOfTrimmed(kernel.bytes, start, end) < end) this.addOwnText(state, start, end)
    // The kernel takes such an element for a list, by the same measure.
    while (gathering.length > 0 && position - gathering[0].position > ProseLimit.Bytes) {
      gathering.shift()
      prose.abandonOutermost()
    }
    if (gathering.length === 0) return
    prose.addText(kernel.bytes, start, end)
    this.checkSize(prose.size, state)
  }

  private addOwnText(state: PathState, start: number, end: number): void {
    const { bytes, depth } = this.kernel
    const text = (this.ownTexts[depth] ??= new ByteBuilder())
    const wouldJoin = text.size > 0 && !isSpace(text.bytes[text.size - 1]) && !isSpace(bytes[start])
    if (wouldJoin) text.addByte(Byte.Lf)
    text.addRange(bytes, start, end)
    this.checkSize(text.size, state)
  }

  private checkSize(size: number, { node }: PathState): void {
    const { maxTextSize } = this.options
    if (size <= maxTextSize) return
    const path = showPath(pathOf(node))
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `The text in or around ${path} is larger than ${withCommas(maxTextSize)} bytes`,
    )
  }
}
