import { CheckLevel, checksAtLeast, Mode, Slot, Stop } from './constants'

export function get(slot: Slot): i32 {
  return load<i32>((<usize>slot) << 2)
}

export function set(slot: Slot, value: i32): void {
  store<i32>((<usize>slot) << 2, value)
}

export function address(slot: Slot): usize {
  return <usize>get(slot)
}

/** Reads word `index` of the structure at `base`. */
export function word(base: usize, index: i32): i32 {
  return load<i32>(base + ((<usize>index) << 2))
}

export function setWord(base: usize, index: i32, value: i32): void {
  store<i32>(base + ((<usize>index) << 2), value)
}

export function byte(at: usize): i32 {
  return <i32>load<u8>(at)
}

/** Where scanning goes on. */
export function position(): usize {
  return address(Slot.Position)
}

export function moveTo(at: usize): void {
  set(Slot.Position, <i32>at)
}

/** The end of the input so far. A zero byte is there, so that loops need no bounds check of their own. */
export function end(): usize {
  return address(Slot.End)
}

export function enter(mode: Mode): void {
  set(Slot.Mode, mode)
}

export function checksNesting(): bool {
  return checksAtLeast(get(Slot.CheckLevel), CheckLevel.Content)
}

export function stopAt(stop: Stop, at: usize): Stop {
  set(Slot.Fault, <i32>at)
  return stop
}

/** Blames the byte at `at`, unless that is only the end of the input so far. */
export function unexpected(stop: Stop, at: usize): Stop {
  return at >= end() ? Stop.NeedsInput : stopAt(stop, at)
}

/** Whether the bytes up to `last` have yet to arrive. */
export function awaits(last: usize): bool {
  return last >= end() && !get(Slot.Final)
}
