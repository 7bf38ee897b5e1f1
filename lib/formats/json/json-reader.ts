// JSON arrays of any size and JSON Lines, as one value at a time.
import { StringDecoder } from 'node:string_decoder'
import type { jsonParser, Token } from 'stream-json/core/parser.js'
import { problemAt, XmlError, type ErrorLocation } from '../../core/errors.js'
import { resolveLimits, type Limits } from '../../core/limits.js'
import { addToCounts, numbered, setOwn } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { AnyRecord } from '../../records/record.js'
import dependencies from '../../text/dependencies.cjs'
import { printable, truncate, withCommas } from '../../text/printable.js'
import { ObjectParser } from './object-parser.js'

/** The options of a `JsonReader`. */
export interface JsonReaderOptions extends Pick<Limits, 'maxRecordSize' | 'maxDepth'> {
  /** The keys that lead to the array of records, joined by `/`. */
  select?: string
  allowEmpty?: boolean
  /** Whether each value at the top is one record, even an array. */
  isLines: boolean
  toNumber: (digits: string) => unknown
}

interface Place {
  line: number
  column: number
  offset: number
}

/** The parser gives nothing of a piece in which it fails, so pieces end where a record can, and the place is known. */
const PIECE = /[^}\n]*(?:[}\n]|$)/y
/** What lies between two records at the top, and in an array. */
const GAPS = { top: /[ \t\r\n]*(?=\{)/y, array: /[ \t\r\n]*,[ \t\r\n]*(?=\{)/y }

function placeAfter({ line, column, offset }: Place, text: string): Place {
  let lineStart = 0
  for (let end; (end = text.indexOf('\n', lineStart)) >= 0; lineStart = end + 1) line++
  return {
    line,
    column: (lineStart > 0 ? 1 : column) + text.length - lineStart,
    offset: offset + Buffer.byteLength(text),
  }
}

/** Builds each record from stream-json's tokens. Its own assembler would round long numbers and drop doubled keys. */
export class JsonReader {
  count = 0
  /** How many values lie outside the records, by the path that leaves theirs. */
  readonly leftOut = new Map<string, number>()
  private readonly parse: ReturnType<typeof jsonParser>
  private readonly decoder = new StringDecoder()
  private readonly path: string[]
  private readonly maxRecordSize: number
  /** The containers around the records: an object's current key, or null for an array. */
  private readonly outer: (string | null)[] = []
  /** The containers of the record being built, each with its current key. */
  private readonly building: { value: AnyRecord | unknown[]; key: string }[] = []
  private readonly keysFound = new Set<string>()
  private hasReachedPath = false
  private hasTokens = false
  /** Whether the last piece ended with a record's `}`. The parser's state is then the same after any further records. */
  private isAfterRecord = false
  private readonly objectParser: ObjectParser
  private readonly maxDepth: number
  private place = { line: 1, column: 1, offset: 0 }
  private start = this.place
  private lastTop = { line: 0, isScalar: false }

  constructor(
    private readonly options: JsonReaderOptions,
    private readonly reporter: Reporter,
    private readonly onValue: (value: unknown) => void,
  ) {
    const { maxDepth, maxRecordSize } = resolveLimits(options)
    this.parse = dependencies.jsonParser().jsonParser({
      jsonStreaming: true,
      streamValues: false,
      maxDepth,
      maxPackedLength: maxRecordSize,
    })
    this.path = options.select?.split('/').filter(Boolean) ?? []
    this.maxRecordSize = maxRecordSize
    this.maxDepth = maxDepth
    this.objectParser = new ObjectParser(options.toNumber)
  }

  /** Where the record that is being read starts, to within a line. */
  get where(): ErrorLocation {
    const { line, column, offset } = this.start
    return { line, column, offset, record: this.count }
  }

  /** Takes UTF-8, pausing after each piece. */
  *write(bytes: Buffer): Generator<void> {
    const text = this.decoder.write(bytes)
    for (let at = 0; at < text.length;) {
      const end = this.isAfterRecord ? this.takeObject(text, at) : at
      if (end > at) {
        at = end
        yield
        continue
      }
      PIECE.lastIndex = at
      const [piece] = PIECE.exec(text) as RegExpExecArray
      at += piece.length
      this.isAfterRecord = false
      this.feed(piece)
      this.isAfterRecord &&= piece.endsWith('}')
      this.place = placeAfter(this.place, piece)
      if (this.building.length > 0 && this.place.offset - this.start.offset > this.maxRecordSize) {
        const reason = `A record is larger than ${withCommas(this.maxRecordSize)} bytes`
        throw new XmlError('RECORD_TOO_LARGE', reason, this.where)
      }
      yield
    }
  }

  end(): void {
    this.feed(undefined)
    if (!this.hasTokens) throw new XmlError('EMPTY_INPUT', 'The input is empty')
    if (this.hasReachedPath || this.options.allowEmpty) return
    throw new XmlError(
      'NO_MATCH',
      `Nothing matches ${this.options.select}. The keys found: ${[...this.keysFound].join(', ')}`,
    )
  }

  /** Takes the next record without the parser, if it is an ordinary object. Returns the index after it, or `at`. */
  private takeObject(text: string, at: number): number {
    const { outer, objectParser } = this
    const gap = outer.length === 0 ? GAPS.top : GAPS.array
    gap.lastIndex = at
    if (typeof outer.at(-1) === 'string' || !gap.test(text)) return at
    const open = gap.lastIndex
    const record = objectParser.parse(text, open, this.maxDepth - outer.length)
    if (record === undefined || 3 * (objectParser.at - at) > this.maxRecordSize) return at
    // As with pieces, a record's place is the start of its line, or the end of the record before.
    const before = text.slice(at, open)
    const start = at + before.lastIndexOf('\n') + 1
    this.start = this.place = placeAfter(this.place, before.slice(0, start - at))
    if (outer.length === 0) this.checkSeparate(false)
    this.count++
    this.onValue(record)
    this.place = placeAfter(this.place, text.slice(start, objectParser.at))
    return objectParser.at
  }

  private feed(piece: string | undefined): void {
    let result: unknown
    try {
      // stream-chain's mark for the end of the input.
      result = this.parse((piece ?? Symbol.for('object-stream.none')) as string)
    } catch (error) {
      throw this.explain(error as Error, piece)
    }
    for (const token of (result as { values?: Token[] }).values ?? []) this.take(token)
  }

  private explain({ message, name }: Error, piece: string | undefined): XmlError {
    const where = { ...this.place, excerpt: printable(truncate(piece?.trim() ?? '')) }
    if (name === 'RangeError')
      return new XmlError(/depth/i.test(message) ? 'TOO_DEEP' : 'RECORD_TOO_LARGE', message, where)
    if (piece === undefined)
      return new XmlError(
        this.hasTokens ? 'TRUNCATED' : 'BAD_JSON',
        'The JSON is cut off, or malformed near its end',
        where,
      )
    return new XmlError(
      'BAD_JSON',
      `The JSON is malformed: ${message.replace(/^Parser cannot parse input: /, '')}`,
      where,
    )
  }

  /** Whether a value that starts now is a record. An array at the path holds them; anything else there is one. */
  private isAtRecord(isArray: boolean): boolean {
    const { outer, path } = this
    const keys = outer.filter((key) => key !== null)
    if (keys.length !== path.length || keys.some((key, index) => key !== path[index])) return false
    this.hasReachedPath = true
    return !isArray || outer.at(-1) === null || (this.options.isLines && path.length === 0)
  }

  private take(token: Token): void {
    this.hasTokens = true
    const { building, outer } = this
    const inner = building.at(-1)
    this.isAfterRecord = token.name === 'endObject' && building.length === 1
    if (!inner && outer.length === 0) this.checkSeparate('value' in token)
    if (token.name === 'keyValue') {
      if (inner) inner.key = token.value
      else outer[outer.length - 1] = token.value
      if (!inner && this.keysFound.size < 20)
        this.keysFound.add(truncate(outer.filter((key) => key !== null).join('/')))
    } else if (token.name === 'endObject' || token.name === 'endArray') {
      if (!inner) outer.pop()
      else this.add(building.pop()?.value)
    } else if (token.name === 'startObject' || token.name === 'startArray') {
      const isArray = token.name === 'startArray'
      if (inner || this.begins(isArray)) building.push({ value: isArray ? [] : {}, key: '' })
      else outer.push(isArray ? null : '')
    } else if ('value' in token && (inner || this.begins(false))) {
      this.add(token.name === 'numberValue' ? this.options.toNumber(token.value) : token.value)
    } else if ('value' in token && token.value !== null && token.value !== '') this.countLeftOut()
  }

  /** Values at the top follow each other with nothing between, so the parser would read `2024-01-15` as four numbers. */
  private checkSeparate(isScalar: boolean): void {
    const { line } = this.place
    if (line === this.lastTop.line && (isScalar || this.lastTop.isScalar))
      throw new XmlError('BAD_JSON', 'The JSON is malformed: a line holds more than one value', this.place)
    this.lastTop = { line, isScalar }
  }

  private countLeftOut(): void {
    const keys = this.outer.filter((key) => key !== null)
    const length = keys.findIndex((key, index) => key !== this.path[index]) + 1 || keys.length
    addToCounts(this.leftOut, `/${keys.slice(0, length).join('/')}`)
  }

  private begins(isArray: boolean): boolean {
    if (!this.isAtRecord(isArray)) return false
    this.start = this.place
    this.count++
    return true
  }

  private add(value: unknown): void {
    const inner = this.building.at(-1)
    if (inner === undefined) this.onValue(value)
    else if (Array.isArray(inner.value)) inner.value.push(value)
    else setOwn(inner.value, freeKey(inner.value, inner.key, this.reporter, this.where), value)
  }
}

/** `key`, or if the object has it already a numbered one, which is reported. */
export function freeKey(object: AnyRecord, key: string, reporter: Reporter, where: ErrorLocation): string {
  const free = numbered(key, (candidate) => Object.hasOwn(object, candidate))
  if (free !== key)
    reporter.report(problemAt('KEY_CLASH', `A second ${truncate(key)} was renamed ${truncate(free)}`, where))
  return free
}
