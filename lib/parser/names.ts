import { localPart, prefixPart } from '../text/names.js'

/** The name of an element or an attribute. */
export interface Name {
  qualified: string
  prefix: string
  local: string
}

interface CachedName extends Name {
  bytes: Uint8Array
}

const CACHE_BITS = 12
const LONGEST_CACHED = 128
const cache = new Array<CachedName | undefined>(2 ** CACHE_BITS).fill(undefined)

function spells(known: Uint8Array, bytes: Buffer, start: number, length: number): boolean {
  if (known.length !== length) return false
  for (let index = 0; index < length; index++) if (known[index] !== bytes[start + index]) return false
  return true
}

/** Splits a qualified name. */
export function toName(qualified: string): Name {
  return { qualified, prefix: prefixPart(qualified), local: localPart(qualified) }
}

/** Reads a name. Documents use few, so a small cache saves making a string for nearly all of them. */
export function readName(bytes: Buffer, start: number, length: number): Name {
  // A few bytes tell most names apart, and the comparison below reads them all anyway.
  const last = start + length - 1
  const sample =
    (bytes[start] << 24) |
    (bytes[start + (length >> 1)] << 16) |
    (bytes[length > 1 ? last - 1 : last] << 8) |
    bytes[last]
  const slot = Math.imul(sample ^ (length << 21), 0x9e3779b1) >>> (32 - CACHE_BITS)
  const known = cache[slot]
  if (known !== undefined && spells(known.bytes, bytes, start, length)) return known
  const qualified = bytes.toString('utf8', start, start + length)
  const name = {
    qualified,
    prefix: prefixPart(qualified),
    local: localPart(qualified),
    bytes: new Uint8Array(bytes.subarray(start, start + length)),
  }
  if (length <= LONGEST_CACHED) cache[slot] = name
  return name
}
