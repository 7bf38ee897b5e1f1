import { copyBytes } from '../../core/byte-builder.js'
import { EVENT_WORDS, startOf, type EventBatch } from '../../records/events/event-buffer.js'
import { emptyStats, type ValueStats } from '../../types/value-stats.js'
import { Tally, TallyFlag } from './kernel-layout.js'
import { TableKernel, WORD } from './table-kernel.js'

/** The kernel reads a number as a block, which may reach past it. */
const OVERRUN = 32

/** What the kernel needs of a gatherer. */
export interface TallyHost {
  pathCount: number
  trims: boolean
  /** A path's `TallyMode`. It is first asked in the order in which the paths occur. */
  modeOf(id: number): number
  readForm(id: number, start: number, end: number): void
}

const FLAG_BITS = {
  hasValue: TallyFlag.HasValue,
  hasCharacters: TallyFlag.HasCharacters,
  hasText: TallyFlag.HasText,
  isMixed: TallyFlag.IsMixed,
  isField: TallyFlag.IsField,
  isOnlyChild: TallyFlag.IsOnlyChild,
  repeats: TallyFlag.Repeats,
}
type Flag = keyof typeof FLAG_BITS

/** What the kernel has found at a path. */
export interface PathTally {
  id: number
  count: number
  valueCount: number
  isSelected: boolean
  hasProse: boolean
  flags: Flag[]
  /** Of the numbers that it has read itself. */
  stats: ValueStats | undefined
}

function statsOf(tally: Int32Array): ValueStats {
  const empty = emptyStats()
  return {
    ...empty,
    forms: tally[Tally.Forms],
    whole: tally[Tally.Whole],
    scale: tally[Tally.Scale],
    minScale: tally[Tally.MinScale] || empty.minScale,
    paddedScale: tally[Tally.PaddedScale],
    hasBareInteger: (tally[Tally.Flags] & TallyFlag.HasBareInteger) !== 0,
    hasZeroFraction: (tally[Tally.Flags] & TallyFlag.HasZeroFraction) !== 0,
  }
}

function readTally(id: number, tally: Int32Array): PathTally {
  const bits = tally[Tally.Flags]
  return {
    id,
    count: tally[Tally.Occurrences],
    valueCount: tally[Tally.Values],
    isSelected: (bits & TallyFlag.IsSelected) !== 0,
    hasProse: (bits & TallyFlag.HasProse) !== 0,
    flags: (Object.keys(FLAG_BITS) as Flag[]).filter((flag) => bits & FLAG_BITS[flag]),
    stats: tally[Tally.Forms] === 0 ? undefined : statsOf(tally),
  }
}

/** Has the kernel tally the facts of the whole elements between two indexes. */
export function tallyInKernel({ words, bytes }: EventBatch, from: number, to: number, host: TallyHost): PathTally[] {
  const ids: number[] = []
  function beginPath(id: number): number {
    ids.push(id)
    return host.modeOf(id)
  }
  function takeValue(id: number, start: number, end: number): number {
    host.readForm(id, start, end)
    return host.modeOf(id)
  }
  return TableKernel.borrow({ beginPath, takeValue }, (instance) => {
    const { arena } = instance
    const [start, end] = [startOf(words, from), startOf(words, to)]
    const first = instance.loadEvents(words, from, to)
    const text = arena.take(end - start + OVERRUN)
    const tallies = instance.takeZeros(host.pathCount * Tally.Count * WORD)
    const stack = arena.take(((to - from) / EVENT_WORDS + 1) * WORD)
    copyBytes(arena.bytes, text, bytes.subarray(start, end))
    instance.exports.gatherFacts(first, first + (to - from) * WORD, text - start, tallies, stack, Number(host.trims))
    const tallyAt = (id: number): Int32Array =>
      new Int32Array(arena.words.buffer, tallies + id * Tally.Count * WORD, Tally.Count)
    return ids.map((id) => readTally(id, tallyAt(id)))
  })
}
