import { Byte } from '../../../text/ascii'

export const EVENT_SIZE: usize = 8

export function get(structure: usize, word: i32): i32 {
  return load<i32>(structure + (usize(word) << 2))
}

export function set(structure: usize, word: i32, value: i32): void {
  store<i32>(structure + (usize(word) << 2), value)
}

export function isSpace(at: usize): bool {
  const byte = load<u8>(at)
  return byte == Byte.Space || byte == Byte.Lf || byte == Byte.Tab || byte == Byte.Cr
}
