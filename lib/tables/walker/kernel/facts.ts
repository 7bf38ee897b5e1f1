// Tallies the facts of whole elements, as `FactGatherer` does. The host reads every value but a short number in its usual spelling.
import { EventHead, EventKind } from '../../../parser/enums'
import { Form } from '../../../types/form-bits'
import { Byte } from '../../../text/ascii'
import { Tally, TallyFlag, TallyMode } from '../kernel-layout'
import { beginPath, takeValue } from './host'
import { EVENT_SIZE, get, isSpace, set } from './memory'

/** A double holds every number with this many digits. */
const EXACT_DIGITS = 15

function raise(tally: usize, word: Tally, value: i32): void {
  set(tally, word, max(get(tally, word), value))
}

function note(tally: usize, flags: i32): void {
  set(tally, Tally.Flags, get(tally, Tally.Flags) | flags)
}

function increment(tally: usize, word: Tally): void {
  set(tally, word, get(tally, word) + 1)
}

/** A bit for each of sixteen bytes that lies in a range. */
function bytesBetween(block: v128, first: i32, last: i32): i32 {
  return i8x16.bitmask(i8x16.le_u(i8x16.sub(block, i8x16.splat(i8(first))), i8x16.splat(i8(last - first))))
}

/** Returns false for anything that the host has to read. It looks at all digits at once, since their number is hard to predict. */
function addNumber(tally: usize, start: usize, end: usize): bool {
  const digits = load<u8>(start) == Byte.Hyphen ? start + 1 : start
  const length = i32(end - digits)
  if (length <= 0 || length > EXACT_DIGITS) return false
  const block = v128.load(digits)
  const within = (1 << length) - 1
  const others = ~inline.always(bytesBetween(block, Byte.Zero, Byte.Zero + 9)) & within
  const whole = ctz(others | (1 << length))
  const scale = max(length - whole - 1, 0)
  const hasFraction = popcnt(others) == 1 && scale > 0 && load<u8>(digits + usize(whole)) == Byte.Dot
  if (whole == 0 || (others != 0 && !hasFraction)) return false
  const nonZeros = ~inline.always(bytesBetween(block, Byte.Zero, Byte.Zero)) & within
  const padding = min(clz(nonZeros) - (32 - length), scale)
  const startsWithZero = load<u8>(digits) == Byte.Zero
  const isZero = startsWithZero && padding == scale
  if ((startsWithZero && whole > 1) || (isZero && digits > start)) return false

  raise(tally, Tally.Whole, whole)
  set(tally, Tally.Forms, get(tally, Tally.Forms) | (scale == 0 ? Form.Integer : Form.Decimal))
  if (padding == scale && !isZero) note(tally, scale == 0 ? TallyFlag.HasBareInteger : TallyFlag.HasZeroFraction)
  if (scale == 0) return true
  raise(tally, Tally.Scale, scale)
  if (get(tally, Tally.MinScale) == 0 || scale < get(tally, Tally.MinScale)) set(tally, Tally.MinScale, scale)
  if (padding > 0) raise(tally, Tally.PaddedScale, scale)
  return true
}

function addValue(tally: usize, event: usize, bytes: usize, trims: bool): void {
  const head = load<i32>(event)
  let start = bytes + usize(load<i32>(event - 4))
  let end = bytes + usize(load<i32>(event, 4))
  while (trims && start < end && isSpace(start)) start++
  while (trims && start < end && isSpace(end - 1)) end--
  if ((head & EventHead.Blank) == 0 || (head & EventHead.KindMask) == EventKind.Attribute) {
    if (start < end) increment(tally, Tally.Values)
    note(tally, TallyFlag.HasValue | TallyFlag.HasCharacters | TallyFlag.HasText)
  } else note(tally, start < end ? TallyFlag.HasValue | TallyFlag.HasCharacters : TallyFlag.HasValue)
  const mode = get(tally, Tally.Mode)
  if (mode & TallyMode.ReadsForms && (mode & TallyMode.AsksHost || !inline.always(addNumber(tally, start, end))))
    set(tally, Tally.Mode, takeValue(head >>> EventHead.IdShift, i32(start - bytes), i32(end - bytes)))
}

function addProse(tally: usize, kind: i32): void {
  increment(tally, Tally.Values)
  note(tally, TallyFlag.HasProse | (kind == EventKind.CloseMixed ? TallyFlag.IsMixed : 0))
  // The numbers after a text do not count.
  if ((get(tally, Tally.Mode) & TallyMode.HasType) == 0)
    set(tally, Tally.Mode, get(tally, Tally.Mode) & ~TallyMode.ReadsForms)
}

/** `stack` has room for a word for each event. It holds a 0 for each open element, and after that its undecided children. */
export function gatherFacts(event: usize, end: usize, bytes: usize, tallies: usize, stack: usize, trims: bool): void {
  for (; event < end; event += EVENT_SIZE) {
    const head = load<i32>(event)
    const kind = head & EventHead.KindMask
    if (kind >= EventKind.Excluded && kind < EventKind.CloseNil) continue
    const tally = tallies + usize((head >>> EventHead.IdShift) * (Tally.Count << 2))
    if (get(tally, Tally.Mode) == 0) set(tally, Tally.Mode, beginPath(head >>> EventHead.IdShift))
    if (kind == EventKind.Attribute || kind == EventKind.Close) {
      if (kind == EventKind.Attribute) increment(tally, Tally.Occurrences)
      else stack -= 4
      inline.always(addValue(tally, event, bytes, trims))
    } else if (kind < EventKind.Excluded) {
      increment(tally, Tally.Occurrences)
      if (kind == EventKind.OpenRecord) note(tally, TallyFlag.IsSelected)
      if (head & EventHead.Repeat) note(tally, TallyFlag.Repeats)
      else if (get(tally, Tally.Mode) & TallyMode.IsUndecided) store<usize>((stack += 4), tally)
      store<usize>((stack += 4), 0)
    } else {
      for (; load<usize>(stack) != 0; stack -= 4) {
        if (kind != EventKind.CloseMixed)
          note(load<usize>(stack), kind == EventKind.CloseFormatted ? TallyFlag.IsOnlyChild : TallyFlag.IsField)
      }
      stack -= 4
      if (kind == EventKind.CloseNil) note(tally, TallyFlag.HasValue)
      else if (kind == EventKind.CloseMixed || kind == EventKind.CloseList) addProse(tally, kind)
    }
  }
}
