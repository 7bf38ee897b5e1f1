import type { Scanner } from '../parser/index.js'
import { literalPattern } from '../text/byte-strings.js'
import { TagSkimmer } from './tag-skimmer.js'

const PIECE = 64 * 1024

/** How much of a piece can be searched without splitting a tag or a delimiter. */
function wholeLength(piece: string): number {
  const last = piece.lastIndexOf('<')
  if (last < 0 || (last === 0 && piece.length === PIECE)) return piece.length
  return /^<\/[^>]*>$/.test(piece.slice(last).trimEnd()) ? piece.length : last
}

/**
 * Looks ahead in the source for the end tags of elements with one name, up to the end of their parent. It goes over the input
 * once, however many such elements there are.
 */
export class EndTagSearch {
  private readonly skimmer: TagSkimmer
  /** The offsets of the start tags that have no end tag so far, in ascending order. */
  private open: number[]
  /** How many elements with the parent's name are open inside it. */
  private nestedParents = 0
  private hasParentEnded = false

  /** `first` is the offset of the first such element, and `at` the end of its start tag. */
  constructor(
    private readonly scanner: Scanner,
    private readonly name: string,
    parentName: string,
    first: number,
    public at: number,
  ) {
    this.open = [first]
    this.skimmer = new TagSkimmer(`${literalPattern(name)}|${literalPattern(parentName)}`)
  }

  /** Whether the element at an offset has an end tag; undefined if that does not show within `maxLookahead`. */
  isClosed(offset: number): boolean | undefined {
    const { source, limits } = this.scanner
    for (;;) {
      if (!this.isOpen(offset)) return true
      if (this.hasParentEnded) return false
      if (this.at - offset > limits.maxLookahead || (source.ended && this.at === source.end)) return undefined
      this.searchPiece()
    }
  }

  private isOpen(offset: number): boolean {
    const { open } = this
    let low = 0
    for (let high = open.length; low < high;) {
      const middle = (low + high) >> 1
      if (open[middle] < offset) low = middle + 1
      else high = middle
    }
    if (low > open.length / 2) this.open = open.slice(low)
    return open[low] === offset
  }

  private searchPiece(): void {
    const { source, window } = this.scanner
    const piece = source.view(this.at, Math.min(source.end, this.at + PIECE)).toString('latin1')
    const isLast = source.ended && piece.length < PIECE
    const text = isLast ? piece : piece.slice(0, wholeLength(piece))
    for (let tag, index = 0; !this.hasParentEnded && (tag = this.skimmer.next(text, index)); index = tag.end) {
      if (tag.kind === 'start' && tag.name === this.name) this.open.push(this.at + tag.index)
      else if (tag.kind === 'start') this.nestedParents++
      else if (tag.kind === 'end' && tag.name === this.name) this.open.pop()
      else if (tag.kind === 'end') this.hasParentEnded = this.nestedParents-- === 0
    }
    // The end of a section may have begun.
    const overlap = this.skimmer.isInSection && !isLast && text.length === piece.length ? ']]'.length : 0
    if (text.length <= overlap) return window.awaitSource(source.end + 1)
    this.at += text.length - overlap
  }
}
