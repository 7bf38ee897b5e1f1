import type { Place } from '../core/errors.js'
import { Mode } from './enums.js'
import { EXCERPT_REACH, type SourceBuffer } from './source-buffer.js'

/** Input that one scanner has accepted, as far as another needs to know it to go on after it. */
export interface SkippedInput {
  /** Its start, and the start of its tail. */
  from: Place
  to: Place
  /** Its last bytes, which an excerpt may show. */
  tail: Buffer
  /** Markup that leaves a scanner in the same state, as a byte string. */
  opener: string
}

const OPENERS: Partial<Record<Mode, string>> = {
  [Mode.Cdata]: '<![CDATA[',
  [Mode.Comment]: '<!--',
  [Mode.Instruction]: '<?x ',
}

/** Describes a source from a place up to an offset, at which its scanner is in a mode. */
export function describeSkipped(source: SourceBuffer, from: Place, offset: number, mode: Mode): SkippedInput {
  const tailStart = Math.max(offset - EXCERPT_REACH, from.offset)
  const tail = Buffer.from(source.view(tailStart, offset))
  // Removing a character must not join its neighbours into a delimiter, so the rules look at the one before.
  const last = /[\]?-]$/.exec(tail.toString('latin1'))?.[0] ?? ''
  return {
    from,
    to: tailStart > from.offset ? source.locate(tailStart) : from,
    tail,
    opener: (OPENERS[mode] ?? '') + last,
  }
}
