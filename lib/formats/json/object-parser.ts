import { setOwn } from '../../core/objects.js'
import { AnyRecord } from '../../records/record.js'
import { Byte } from '../../text/ascii.js'
import { isSpace } from '../../text/characters.js'

const MAX_DEPTH = 64
const MAX_REMEMBERED_KEYS = 1000
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const WORDS = [true, false, null].map((value) => ({ value, text: String(value) }))

/**
 * Parses an ordinary object that is whole within one text, five times as fast as building it from stream-json's tokens. It
 * reports nothing: whatever is cut, malformed, deep or has a key twice gives undefined, and is read again from tokens.
 */
export class ObjectParser {
  /** The index after what has been read. */
  at = 0
  private text = ''
  /** The keys of the last object, in order. Records mostly repeat them, and V8 is quicker with a key that it has seen. */
  private readonly keys: string[] = []
  private keyCount = 0

  constructor(private readonly toNumber: (digits: string) => unknown) {}

  /** The object whose `{` is at an index, if it has no more than `depth` levels. */
  parse(text: string, at: number, depth: number): AnyRecord | undefined {
    this.text = text
    this.at = at
    this.keyCount = 0
    return this.value(Math.min(depth, MAX_DEPTH)) as AnyRecord | undefined
  }

  /** Passes white space, and gives the code of the next character. */
  private peek(): number {
    const { text } = this
    for (; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at)
      if (!isSpace(code)) return code
    }
    return 0
  }

  private takes(code: number): boolean {
    return this.peek() === code && ++this.at > 0
  }

  private value(depth: number): unknown {
    const code = this.peek()
    if (code === Byte.Quote) return this.string()
    if (code === Byte.OpenBrace) return depth > 0 ? this.object(depth - 1) : undefined
    if (code === Byte.OpenBracket) return depth > 0 ? this.array(depth - 1) : undefined
    const { text, at } = this
    NUMBER.lastIndex = at
    if (NUMBER.test(text)) return this.toNumber(text.slice(at, (this.at = NUMBER.lastIndex)))
    const word = WORDS.find((one) => text.startsWith(one.text, at))
    this.at += word?.text.length ?? 0
    return word?.value
  }

  private object(depth: number): AnyRecord | undefined {
    const object: AnyRecord = {}
    this.at++
    if (this.takes(Byte.CloseBrace)) return object
    do {
      const key = this.peek() === Byte.Quote ? this.key() : undefined
      const value = key !== undefined && this.takes(Byte.Colon) ? this.value(depth) : undefined
      if (value === undefined || Object.hasOwn(object, key as string)) return undefined
      setOwn<unknown>(object, key as string, value)
    } while (this.takes(Byte.Comma))
    return this.takes(Byte.CloseBrace) ? object : undefined
  }

  private array(depth: number): unknown[] | undefined {
    const array: unknown[] = []
    this.at++
    if (this.takes(Byte.CloseBracket)) return array
    do {
      const value = this.value(depth)
      if (value === undefined) return undefined
      array.push(value)
    } while (this.takes(Byte.Comma))
    return this.takes(Byte.CloseBracket) ? array : undefined
  }

  private key(): string | undefined {
    const { text, at, keys } = this
    const expected = keys[this.keyCount++]
    if (
      expected !== undefined &&
      text.charCodeAt(at + 1 + expected.length) === Byte.Quote &&
      text.startsWith(expected, at + 1)
    ) {
      this.at += expected.length + 2
      return expected
    }
    const key = this.string()
    // A key with an escape in it is not written as it reads.
    if (key?.length === this.at - at - 2 && this.keyCount <= MAX_REMEMBERED_KEYS) keys[this.keyCount - 1] = key
    return key
  }

  private string(): string | undefined {
    const { text, at: start } = this
    let hasEscapes = false
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === Byte.Quote) {
        this.at = at + 1
        return hasEscapes ? unescaped(text.slice(start, at + 1)) : text.slice(start + 1, at)
      }
      if (code < Byte.Space) break
      if (code === Byte.Backslash) hasEscapes = ++at > 0
    }
    return undefined
  }
}

function unescaped(quoted: string): string | undefined {
  try {
    return JSON.parse(quoted) as string
  } catch {
    return undefined
  }
}
