// Adds up the tallies of a walk's states, as the facts of each path.
import { isFromXsd } from '../../types/conversion.js'
import { Form } from '../../types/form-bits.js'
import { emptyStats, mergeStats } from '../../types/value-stats.js'
import { addContents, addOccurrences, emptyPathFacts, type Contents, type PathFacts } from '../schema/facts.js'
import { DocumentPaths, type PathNode } from './document-paths.js'
import { Fact, State } from './kernel-layout.js'
import { PathStates, type PathState } from './path-states.js'
import { WalkerKernel } from './walker-kernel.js'

function contentsOf(kernel: WalkerKernel, state: PathState): Contents {
  const { address, declared, inner } = state
  const has = (fact: Fact): boolean => (kernel.word(address, State.Facts) & fact) !== 0
  const hasProse = has(Fact.HasProse)
  const stats = mergeStats(state.stats, {
    ...emptyStats(),
    forms: kernel.word(address, State.Forms) | (hasProse ? Form.Text : 0),
    whole: kernel.word(address, State.Whole),
    scale: kernel.word(address, State.Scale),
    minScale: kernel.word(address, State.MinScale),
    paddedScale: kernel.word(address, State.PaddedScale),
    hasBareInteger: has(Fact.HasBareInteger),
    hasZeroFraction: has(Fact.HasZeroFraction),
    hasOffsetOrSpace: has(Fact.HasOffsetOrSpace),
  })
  return {
    valueCount: kernel.count(address, State.Values),
    hasValue: hasProse || has(Fact.HasValue),
    hasCharacters: hasProse || has(Fact.HasCharacters),
    hasText: hasProse || has(Fact.HasText),
    isMixed: has(Fact.IsMixed),
    hasMismatch:
      state.hasMismatch || (hasProse && declared !== undefined && isFromXsd(declared) && declared.type !== 'text'),
    stats,
    declared,
    comment: inner.node.declaration?.documentation,
    complexType: inner.node.declaration?.complexType,
  }
}

/** The facts so far. */
export function readFacts(kernel: WalkerKernel, paths: DocumentPaths, states: PathStates): PathFacts[] {
  const facts = paths.nodes.map(({ parent, step, sameAs }) => emptyPathFacts(parent?.id ?? -1, step, sameAs?.id))
  const seen = [...states.all.values()].filter(({ address }) => kernel.count(address, State.Occurrences) > 0)
  const kept = new Set<PathNode>()
  for (const { address, node, outer } of seen) {
    const has = (fact: Fact): boolean => (kernel.word(address, State.Facts) & fact) !== 0
    addOccurrences(facts[node.id], {
      count: kernel.count(address, State.Occurrences),
      repeats: has(Fact.Repeats) || (node.declaration?.repeats ?? false),
      isSelected: outer.zone === 'selected',
      isField: has(Fact.IsField),
      isOnlyChild: has(Fact.IsOnlyChild),
    })
    if (outer.zone === 'passedOver' && has(Fact.IsKept)) kept.add(node)
  }
  const isInLostRow = ({ inner: { passedOver } }: PathState): boolean => {
    if (!passedOver?.parent?.parent || kept.has(passedOver)) return false
    return facts[passedOver.id].repeats || facts[passedOver.id].isSelected || passedOver.known?.table !== undefined
  }
  for (const state of seen) {
    const contents = contentsOf(kernel, state)
    // Rows that `select` leaves out decide no type.
    addContents(
      facts[state.inner.node.id],
      isInLostRow(state) ? { ...contents, stats: emptyStats(), hasMismatch: false } : contents,
    )
  }
  return facts
}
