// Turns scanned bytes into values. The scanner has checked them, so nothing here can meet a fault.
import { createWasmMemory, WasmArena } from '../core/wasm.js'
import { Byte } from '../text/ascii.js'
import { Kind } from './enums.js'
import { instantiateKernel, type KernelExports } from './kernel-module.js'
import { Size, ValueMark } from './memory-layout.js'

/** From this length on, the kernel makes a string of text beyond ASCII faster than Node does. */
const LONG_TEXT = 256
/** The kernel is given a value in pieces of about this many bytes, so that its memory stays small. */
const PIECE_LENGTH = 60_000
/** Enough for any piece. Growing a memory detaches its buffer, after which V8 checks for that at every access to a typed array. */
const DECODER_PAGES = 6

/** An instance of the kernel for values, wherever their tapes are. */
let decoder: { exports: KernelExports; arena: WasmArena } | undefined

/** The end of the text after the `ValueMark` at an address. */
export function markedEnd(bytes: Buffer, at: number): number {
  return at + ValueMark.Size + (bytes[at + 1] | (bytes[at + 2] << 8) | (bytes[at + 3] << 16) | (bytes[at + 4] << 24))
}

/** That text. */
export function markedText(bytes: Buffer, at: number, end: number): string {
  const start = at + ValueMark.Size
  return bytes[at] === ValueMark.Utf16
    ? bytes.toString('utf16le', start + (start & 1), end)
    : bytes.toString('latin1', start, end)
}

/** Without a kind, the bytes are taken as they are. */
function decodePiece(bytes: Buffer, start: number, end: number, kind?: Kind): string {
  if (decoder === undefined) {
    const memory = createWasmMemory(DECODER_PAGES)
    decoder = { exports: instantiateKernel(memory, { rowHost: undefined }), arena: new WasmArena(memory) }
  }
  const { exports, arena } = decoder
  const length = end - start
  arena.release()
  const input = arena.take(ValueMark.Size + length + 2 * Size.Padding)
  const output = arena.take(3 * length + 4 * Size.Padding)
  const text = input + ValueMark.Size
  arena.bytes.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length), text)
  if (kind === undefined) exports.markText(input, text + length)
  else exports.decodeText(output, text, text + length, kind)
  const marked = kind === undefined ? input : output
  return markedText(arena.bytes, marked, markedEnd(arena.bytes, marked))
}

/** Valid UTF-8 as a string. */
export function readUtf8(bytes: Buffer, start: number, end: number): string {
  const suitsKernel = end - start >= LONG_TEXT && end - start <= PIECE_LENGTH
  // UTF-8 is the default, and naming it costs a fifth of the call.
  return suitsKernel ? decodePiece(bytes, start, end) : bytes.toString(undefined, start, end)
}

/** Normalises white space and decodes references, as the kind of token requires. */
export function decodeValue(bytes: Buffer, start: number, end: number, kind: Kind): string {
  let value = ''
  for (let next; start < end; start = next)
    value += decodePiece(bytes, start, (next = pieceEnd(bytes, start, end, kind)), kind)
  return value
}

/** The normalisation of an attribute whose declared type is not CDATA. */
export function collapseSpaces(value: string): string {
  return value.replace(/ +/g, ' ').replace(/^ | $/g, '')
}

/** Where the next piece of a value ends: outside a reference, a character or CRLF. */
export function pieceEnd(bytes: Buffer, start: number, end: number, kind: Kind): number {
  let at = start + PIECE_LENGTH
  if (at >= end) return end
  const piece = bytes.subarray(start, at)
  const hasReferences = kind === Kind.Text || kind === Kind.Attribute
  if (hasReferences && piece.lastIndexOf(Byte.Ampersand) > piece.lastIndexOf(Byte.Semicolon)) {
    while (bytes[at - 1] !== Byte.Semicolon) at++
  }
  while (at < end && ((bytes[at] & 0xc0) === 0x80 || (bytes[at] === Byte.Lf && bytes[at - 1] === Byte.Cr))) at++
  return at
}
