// Makes objects of the rows that the kernel writes for scripts. They are JSON in which nothing has to be searched for or
// unescaped: a key is a colon and a number in two bytes, a text follows its `ValueMark`, and a list its step.
import { KeyList, KeyLists } from '../../core/key-lists.js'
import { getOrMake } from '../../core/objects.js'
import { markedEnd, markedText } from '../../parser/values.js'
import { ValueMark } from '../../parser/memory-layout.js'
import { Byte } from '../../text/ascii.js'
import { markListStep } from '../list-step.js'
import type { AnyRecord } from '../record.js'

const MAX_KEYS = 1 << 14
const KEY_BYTES = 3
const PAGE_LENGTH = 2048

/** Reads the rows of any number of kernels. */
export class ObjectReader {
  private readonly keys: string[] = []
  private readonly keyNumbers = new Map<string, number>()
  private readonly keyLists = new KeyLists()
  /** The values of the object that is being read at each depth. */
  private readonly values: unknown[][] = []
  private bytes: Buffer = Buffer.alloc(0)
  private at = 0
  private end = 0
  /** Some of the bytes as a string, from which short texts are cut. */
  private page = ''
  private pageStart = 0

  /** What the kernel has to write for a key, or undefined if there are too many. */
  encodeKey(key: string): string | undefined {
    if (this.keys.length === MAX_KEYS) return undefined
    const number = getOrMake(this.keyNumbers, key, () => this.keys.push(key) - 1)
    return String.fromCharCode(Byte.Colon, number >> 7, number & 127)
  }

  /** Starts on the rows in a range of bytes. */
  open(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes
    this.at = this.pageStart = start
    this.end = end
    this.page = ''
  }

  /** The record for the next row. */
  next(): AnyRecord {
    const record = this.object(this.keyLists.empty, 0)
    this.at += '\n'.length
    return record
  }

  private object(noKeys: KeyList, depth: number): AnyRecord {
    const { bytes } = this
    const values = (this.values[depth] ??= [])
    let list = noKeys
    let count = 0
    // Each member follows the brace or a comma.
    while (bytes[this.at] !== Byte.CloseBrace && bytes[++this.at] === Byte.Colon) {
      list = list.with(this.keys[(bytes[this.at + 1] << 7) | bytes[this.at + 2]])
      this.at += KEY_BYTES
      values[count++] = this.value(list, depth)
    }
    this.at++
    return list.objectOf(values)
  }

  private value(under: KeyList, depth: number): unknown {
    const mark = this.bytes[this.at]
    if (mark <= ValueMark.LongestShort) return this.shortText(mark)
    if (mark === ValueMark.Ascii || mark === ValueMark.Utf16) return this.longText()
    if (mark === Byte.OpenBrace) return this.object(under.inner, depth + 1)
    if (mark === Byte.OpenBracket) return this.list(under, depth)
    this.at += 'null'.length
    return null
  }

  /** A call into the runtime costs several substrings, and V8 copies one as short as this, so it keeps no page alive. */
  private shortText(length: number): string {
    const start = this.at + ValueMark.Size
    this.at = start + length
    if (this.at > this.pageStart + this.page.length) {
      this.pageStart = start
      this.page = this.bytes.toString('latin1', start, Math.min(start + PAGE_LENGTH, this.end))
    }
    return this.page.slice(start - this.pageStart, this.at - this.pageStart)
  }

  private longText(): string {
    const { bytes, at } = this
    this.at = markedEnd(bytes, at)
    return markedText(bytes, at, this.at)
  }

  private list(under: KeyList, depth: number): unknown[] {
    const { bytes } = this
    const step = bytes[++this.at]
    const list: unknown[] = []
    // Each entry follows the step or a comma.
    for (this.at++; bytes[this.at] !== Byte.CloseBracket; this.at += Number(bytes[this.at] === Byte.Comma))
      list.push(this.value(under, depth))
    this.at++
    return step === 0 ? list : markListStep(list, step)
  }
}
