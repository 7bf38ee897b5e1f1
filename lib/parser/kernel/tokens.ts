import { Frame, Head, Kind, Slot, Word } from './constants'
import { address, get, set, setWord, word } from './state'

export const TOKEN_SIZE: usize = (<usize>Word.Count) << 2
export const FRAME_SIZE: usize = (<usize>Frame.Count) << 2

export function tokenAt(offset: i32): usize {
  return address(Slot.Tokens) + <usize>offset
}

export function lastToken(): usize {
  return tokenAt(get(Slot.TokensUsed)) - TOKEN_SIZE
}

export function kindOf(token: usize): Kind {
  return word(token, Word.Head) & Head.KindMask
}

export function nameLengthOf(token: usize): usize {
  return <usize>(word(token, Word.Head) >>> Head.NameShift)
}

export function startOf(token: usize): usize {
  return <usize>word(token, Word.Start)
}

export function endOf(token: usize): usize {
  return <usize>word(token, Word.End)
}

/** The Close of an element, or its own token while it is still open. */
export function closeOf(open: usize): usize {
  return open + (usize(word(open, Word.Extra)) << 2)
}

export function hasFlag(token: usize, flag: Head): bool {
  return (word(token, Word.Head) & flag) != 0
}

export function addFlag(token: usize, flag: Head): void {
  setWord(token, Word.Head, word(token, Word.Head) | flag)
}

export function writeToken(token: usize, head: i32, start: usize, end: usize, extra: i32): void {
  setWord(token, Word.Head, head)
  setWord(token, Word.Start, <i32>start)
  setWord(token, Word.End, <i32>end)
  setWord(token, Word.Extra, extra)
}

export function emit(head: i32, start: usize, end: usize, extra: i32): void {
  const used = get(Slot.TokensUsed)
  inline.always(writeToken(tokenAt(used), head, start, end, extra))
  set(Slot.TokensUsed, used + <i32>TOKEN_SIZE)
}

/** Whether there is room for a text, a start tag and its Close, the most that one step emits. */
export function hasRoom(): bool {
  return get(Slot.TokensUsed) + 4 * <i32>TOKEN_SIZE <= get(Slot.TokensSize)
}

export function frameAt(depth: i32): usize {
  return address(Slot.Frames) + <usize>depth * FRAME_SIZE
}

/** Forgets the first `dropped` bytes of tokens, after the window has moved `moved` bytes down. */
export function dropTokens(dropped: i32, moved: i32): void {
  const kept = get(Slot.TokensUsed) - dropped
  const shift = i32x4.replace_lane(i32x4.replace_lane(i32x4.splat(0), 1, moved), 2, moved)
  for (let offset = 0; offset < kept; offset += <i32>TOKEN_SIZE) {
    v128.store(tokenAt(offset), i32x4.sub(v128.load(tokenAt(offset + dropped)), shift))
  }
  for (let depth = get(Slot.Depth); depth > 0; depth--) {
    const frame = frameAt(depth)
    setWord(frame, Frame.Token, max(word(frame, Frame.Token) - dropped, -1))
  }
  set(Slot.TokensUsed, kept)
  set(Slot.TokensRead, get(Slot.TokensRead) - dropped)
  set(Slot.Tag, max(get(Slot.Tag) - dropped, 0))
}
