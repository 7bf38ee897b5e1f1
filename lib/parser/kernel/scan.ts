// The scanner's loop. It can stop and resume anywhere but inside a name or a reference.
import { Byte, CheckLevel, checksAtLeast, Head, isInSection, Kind, Mode, Slot, Stop, TextOnly, Word } from './constants'
import { scanValue } from './attributes'
import { scanBang, scanInstruction, scanSection, sectionKind } from './sections'
import { takeShortcut } from './fast-path'
import { byte, get, position, set, stopAt, word } from './state'
import { scanEndTag, scanStartTag, scanTagRest } from './tags'
import { scanOutside, scanText, skimText } from './text'
import { endOf, hasRoom, kindOf, lastToken, startOf, TOKEN_SIZE } from './tokens'

/** Takes back the last token if it is an unread piece of what is being scanned, so that the pieces join. */
function takeBack(kind: Kind): usize {
  if (get(Slot.TokensUsed) <= get(Slot.TokensRead)) return 0
  const token = lastToken()
  if (kindOf(token) != kind || endOf(token) != position()) return 0
  set(Slot.TokensUsed, get(Slot.TokensUsed) - <i32>TOKEN_SIZE)
  return token
}

function scanMarkup(): Stop {
  if (get(Slot.TextOnly) != TextOnly.Off) {
    if (get(Slot.TextOnly) == TextOnly.On) return stopAt(Stop.TextOnlyLessThan, position())
    set(Slot.TextOnly, TextOnly.On)
  }
  const next = byte(position() + 1)
  if (next == Byte.Slash) return inline.always(scanEndTag())
  if (next == Byte.Bang) return scanBang()
  if (next == Byte.Question) return scanInstruction()
  return inline.always(scanStartTag())
}

function scanContent(start: usize, head: i32): Stop {
  const checksTags = checksAtLeast(get(Slot.CheckLevel), CheckLevel.Tags)
  const checksRoots = checksAtLeast(get(Slot.CheckLevel), CheckLevel.Documents)
  while (true) {
    let stop: Stop
    if (!checksTags) stop = skimText()
    else if (get(Slot.Depth) == 0 && checksRoots) stop = scanOutside(start)
    else stop = inline.always(scanText(start, head))
    if (stop != Stop.None) return stop
    start = checksTags ? takeShortcut() : 0
    if (start == 0) {
      if ((stop = inline.always(scanMarkup())) != Stop.None) return stop
      if (!hasRoom()) return Stop.TokensFull
      start = position()
    }
    head = Kind.Text
  }
}

function resumeSection(mode: Mode): Stop {
  const kind = sectionKind(mode)
  const piece = takeBack(kind)
  if (piece == 0) return scanSection(mode, position(), kind | Head.Continued)
  return scanSection(mode, startOf(piece), word(piece, Word.Head) & ~Head.Unfinished)
}

/** Emits tokens from the position on, until the input runs out or something needs the host. */
export function scan(): Stop {
  if (!hasRoom()) return Stop.TokensFull
  const mode: Mode = get(Slot.Mode)
  let stop = Stop.None
  if (isInSection(mode)) stop = resumeSection(mode)
  else if (mode != Mode.Content) {
    if (mode == Mode.Value) stop = scanValue()
    if (stop == Stop.None) stop = scanTagRest()
  }
  if (stop != Stop.None) return stop
  if (!hasRoom()) return Stop.TokensFull
  const piece = takeBack(Kind.Text)
  return scanContent(piece == 0 ? position() : startOf(piece), piece == 0 ? Kind.Text : word(piece, Word.Head))
}
