import { localPart, prefixPart } from '../text/names.js'

/** The name of an element or an attribute. */
export interface Name {
  qualified: string
  prefix: string
  local: string
}

interface CachedName extends Name {
  length: number
  /** Its first and its last four bytes, which are all of most names. Comparing them needs no loop. */
  head: number
  tail: number
  bytes: Uint8Array
}

const CACHE_BITS = 12
const LONGEST_CACHED = 128
const GOLDEN_RATIO = 0x9e3779b1
const cache = new Array<CachedName | undefined>(2 ** CACHE_BITS).fill(undefined)

function hasMiddle({ bytes: known }: CachedName, bytes: Buffer, start: number): boolean {
  for (let index = 4; index < known.length - 4; index++) if (known[index] !== bytes[start + index]) return false
  return true
}

/** Splits a qualified name. */
export function toName(qualified: string): Name {
  return { qualified, prefix: prefixPart(qualified), local: localPart(qualified) }
}

function newName(bytes: Buffer, head: number, tail: number): CachedName {
  const { qualified, prefix, local } = toName(bytes.toString())
  return { qualified, prefix, local, length: bytes.length, head, tail, bytes: new Uint8Array(bytes) }
}

/** Reads a name. Documents use few, so a small cache saves making a string for nearly all of them. */
export function readName(bytes: Buffer, start: number, length: number): Name {
  const last = start + length - 1
  let head = (bytes[start] << 16) | (bytes[start + (length >> 1)] << 8) | bytes[last]
  let tail = 0
  if (length >= 4) {
    head = (bytes[start] << 24) | (bytes[start + 1] << 16) | (bytes[start + 2] << 8) | bytes[start + 3]
    tail = (bytes[last - 3] << 24) | (bytes[last - 2] << 16) | (bytes[last - 1] << 8) | bytes[last]
  }
  const slot =
    Math.imul(Math.imul(head + length + bytes[start + (length >> 1)], GOLDEN_RATIO) ^ tail, GOLDEN_RATIO) >>>
    (32 - CACHE_BITS)
  const known = cache[slot]
  const looksAlike = known !== undefined && known.head === head && known.tail === tail && known.length === length
  if (looksAlike && (length <= 8 || hasMiddle(known, bytes, start))) return known
  const name = newName(bytes.subarray(start, start + length), head, tail)
  if (length <= LONGEST_CACHED) cache[slot] = name
  return name
}
