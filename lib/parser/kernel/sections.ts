// CDATA sections, comments and processing instructions. One of any size is emitted in pieces as it arrives.
import { Byte, CheckLevel, checksAtLeast, Head, Kind, Mode, Size, Slot, Stop } from './constants'
import { agreement, CDATA_STOPS, COMMENT_STOPS, findStop, INSTRUCTION_STOPS, isSpace, startsWith } from './bytes'
import { colon, skipCharacter, skipName } from './characters'
import { awaits, byte, checksNesting, end, enter, get, moveTo, position, set, stopAt, unexpected } from './state'
import { emit } from './tokens'

export function sectionKind(mode: Mode): Kind {
  return mode == Mode.Cdata ? Kind.Cdata : mode == Mode.Comment ? Kind.Comment : Kind.Instruction
}

/** Whether the delimiter byte at `at` begins the section's own opener again, as after a missing end. */
function reopens(mode: Mode, at: usize): bool {
  if (mode == Mode.Comment || byte(at - 1) != Byte.Less || !checksNesting()) return false
  return mode == Mode.Cdata ? startsWith(at, '![CDATA[') : byte(at) == Byte.Question
}

/** Scans the rest of a section. `start` and `head` are those of the token so far. */
export function scanSection(mode: Mode, start: usize, head: i32): Stop {
  const stops = mode == Mode.Cdata ? CDATA_STOPS : mode == Mode.Comment ? COMMENT_STOPS : INSTRUCTION_STOPS
  const closer = mode == Mode.Cdata ? ']]>' : mode == Mode.Comment ? '-->' : '?>'
  let at = position()
  let stop = Stop.None
  while (stop == Stop.None) {
    at = inline.always(findStop(at, stops))
    const character = byte(at)
    const agreed = agreement(at, closer)
    if (agreed == closer.length) {
      emit(head, start, at, 0)
      moveTo(at + <usize>agreed)
      enter(Mode.Content)
      return Stop.None
    }
    const needed = character == Byte.Cr ? 1 : character == Byte.Bang ? agreement(at, '![CDATA[') : agreed
    const next = skipCharacter(at)
    if (next == 0) stop = unexpected(Stop.Character, at)
    else if (awaits(at + <usize>needed)) stop = Stop.NeedsInput
    else if (mode == Mode.Comment && agreed == 2) stop = unexpected(Stop.DoubleHyphen, at + 2)
    else {
      if (reopens(mode, at)) stop = stopAt(Stop.NestedOpener, at - 1)
      if (character == Byte.Cr) head |= Head.Encoded
      at = next
    }
  }
  if (stop == Stop.DoubleHyphen) stopAt(stop, at)
  emit(head | Head.Unfinished, start, at, 0)
  moveTo(at)
  return stop
}

function begin(mode: Mode, start: usize, nameLength: usize): Stop {
  set(Slot.Section, <i32>position())
  enter(mode)
  moveTo(start + nameLength)
  return scanSection(mode, start, sectionKind(mode) | ((<i32>nameLength) << Head.NameShift))
}

/** Scans what starts with `<!`. */
export function scanBang(): Stop {
  const at = position()
  if (startsWith(at, '<!--')) return begin(Mode.Comment, at + 4, 0)
  if (startsWith(at, '<![CDATA[')) {
    const outside = get(Slot.Depth) == 0 && checksAtLeast(get(Slot.CheckLevel), CheckLevel.Documents)
    return outside ? stopAt(Stop.OutsideRoot, at) : begin(Mode.Cdata, at + 9, 0)
  }
  if (startsWith(at, '<!DOCTYPE')) return stopAt(Stop.Doctype, at)
  const agreed = max(max(agreement(at, '<!--'), agreement(at, '<![CDATA[')), agreement(at, '<!DOCTYPE'))
  return unexpected(Stop.LessThan, at + <usize>agreed)
}

/** Scans what starts with `<?`. */
export function scanInstruction(): Stop {
  const target = position() + 2
  const after = skipName(target)
  const length = after - target
  if (length > <usize>Size.MaxName) return stopAt(Stop.NameTooLong, target)
  if (after + (byte(after) == Byte.Question ? 1 : 0) >= end()) return Stop.NeedsInput
  if (length == 0 || colon != 0 || !(isSpace(byte(after)) || startsWith(after, '?>'))) {
    return stopAt(Stop.LessThan, after)
  }
  const XML_IN_LOWER_CASE = 0x6c6d78
  if (length == 3 && ((load<u32>(target) | 0x202020) & 0xffffff) == XML_IN_LOWER_CASE) {
    return stopAt(Stop.Declaration, position())
  }
  return begin(Mode.Instruction, target, length)
}
