import { EventHead } from '../../parser/index.js'
import { EVENT_WORDS, sizeUpTo, startOf, type EventBuffer } from '../../records/events/event-buffer.js'
import { LONGEST_PROSE, type PathResolver } from '../../records/events/path-resolver.js'
import type { PathNode } from '../../records/events/path-tree.js'
import { Markup } from '../../text/markup.js'
import { PathFlag, ResolveSize } from './kernel-layout.js'
import { TableKernel, WORD } from './table-kernel.js'

/** A path as the kernel takes it, or -1 for one that it cannot. */
function describe(node: PathNode | undefined): number {
  if (node === undefined || node.sameAs || node.isOpaque) return -1
  const formats = node.markup & Markup.Formatting ? PathFlag.Formats : 0
  return (node.id << PathFlag.IdShift) | formats | (node.overflows ? PathFlag.Overflows : 0)
}

/**
 * Has the kernel resolve a run of whole elements with one name, from an index of some events to their end. Returns the index
 * from which the resolver has to go on.
 */
export function resolveInKernel(resolver: PathResolver, events: EventBuffer, from: number): number {
  const { words, length } = events
  const { nodes } = resolver.tree
  const size = sizeUpTo(length - from, startOf(words, length) - startOf(words, from))
  const recordKey = 2 * (words[from] >>> EventHead.IdShift)
  if (length - from < TableKernel.leastWords || size > LONGEST_PROSE) return from
  const recordPath = describe(resolver.repeatedChild(recordKey))
  if (recordPath < 0 || recordPath & PathFlag.Overflows) return from

  const resolveChild = (parent: number, key: number): number => describe(resolver.knownChild(nodes[parent], key))
  return TableKernel.borrow({ resolveChild }, (instance) => {
    const { arena } = instance
    const first = instance.loadEvents(words, from, length)
    const table = instance.takeZeros(ResolveSize.Table)
    const lastParents = instance.takeZeros(nodes.length * WORD)
    const frames = arena.take(((length - from) / EVENT_WORDS + 1) * ResolveSize.Frame)
    const range = [first, first + (length - from) * WORD]
    const end = instance.exports.resolveRun(...range, table, lastParents, frames, recordKey, recordPath)
    words.set(arena.words.subarray(first / WORD, end / WORD), from)
    resolver.addSiblings([], arena.words[frames / WORD])
    return from + (end - first) / WORD
  })
}
