import type { Chunk } from '../../core/chunks.js'
import type { ErrorLocation, XmlError } from '../../core/errors.js'
import { entriesOf, isPlainObject, keysOf, setOwn } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { AnyRecord } from '../../records/record.js'
import { keyBelow } from '../../records/shaping/record-paths.js'
import { decodingInputOptions } from '../../repair/rewriters.js'
import type { EncodingOptions } from '../../repair/transcoder.js'
import { XmlInput } from '../../repair/xml-input.js'
import { XmlRewriter } from '../../repair/xml-rewriter.js'
import { freeKey, JsonReader, type JsonReaderOptions } from './json-reader.js'

/** Gives the key under which to store a path in an object that may have it already. */
type KeyChooser = (object: AnyRecord, path: string) => string

const holdsObjects = (value: unknown): boolean =>
  isPlainObject(value) || (Array.isArray(value) && value.some(holdsObjects))

function isFlat(object: AnyRecord): boolean {
  for (const key in object) if (key === '' || holdsObjects(object[key])) return false
  return true
}

function collect(value: unknown, path: string, into: AnyRecord, choose: KeyChooser): void {
  const put = (key: string, field: unknown): void => setOwn(into, choose(into, key), field)
  if (isPlainObject(value) && (path === '' || Object.keys(value).length > 0)) {
    for (const [key, member] of entriesOf(value))
      collect(member, key === '#text' && path !== '' ? path : keyBelow(path, key || '_'), into, choose)
  } else if (Array.isArray(value) && holdsObjects(value)) {
    const entries = value.map((entry) => {
      const fields: AnyRecord = {}
      collect(entry, path, fields, choose)
      return fields
    })
    const keys = new Set(entries.flatMap((fields) => keysOf(fields)))
    for (const key of keys)
      put(
        key,
        entries.map((fields) => (Object.hasOwn(fields, key) ? fields[key] : null)),
      )
  } else put(path || '#text', isPlainObject(value) ? '' : value)
}

/** A JSON value as a flat record with the paths that the same XML would give. Arrays of objects line up as repeats do. */
function flatten(value: unknown, choose: KeyChooser): AnyRecord {
  if (isPlainObject(value) && isFlat(value)) return value
  const record: AnyRecord = {}
  collect(value, '', record, choose)
  return record
}

/** Decodes JSON and makes records of it. Its generators pause whenever there may be new ones. */
export class JsonInput {
  readonly reader: JsonReader
  private readonly decoder: XmlRewriter

  constructor(
    options: Omit<JsonReaderOptions, 'isLines' | 'toNumber'> &
      EncodingOptions & { from?: 'json' | 'jsonl'; nested?: boolean },
    reporter: Reporter,
    toNumber: (digits: string) => unknown,
    onRecord: (record: AnyRecord, where: ErrorLocation) => void,
  ) {
    this.decoder = new XmlRewriter(
      new XmlInput(decodingInputOptions({ encoding: options.encoding, isPlainText: true }), reporter),
    )
    this.reader = new JsonReader({ ...options, isLines: options.from === 'jsonl', toNumber }, reporter, (value) => {
      const { where } = this.reader
      const nested = isPlainObject(value) ? value : { '#text': value }
      onRecord(
        options.nested ? nested : flatten(value, (object, path) => freeKey(object, path, reporter, where)),
        where,
      )
    })
  }

  *write(chunk: Chunk): Generator<void> {
    for (const bytes of this.decoder.write(chunk)) yield* this.reader.write(bytes)
  }

  *end(failure?: XmlError): Generator<void> {
    for (const bytes of this.decoder.end(failure)) yield* this.reader.write(bytes)
    this.reader.end()
    yield
  }

  close(): void {
    this.decoder.close()
  }
}
