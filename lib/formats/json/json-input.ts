import type { Chunk } from '../../core/chunks.js'
import type { ErrorLocation, XmlError } from '../../core/errors.js'
import { isPlainObject } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { AnyRecord } from '../../records/record.js'
import { decodingInputOptions } from '../../repair/rewriters.js'
import type { EncodingOptions } from '../../repair/transcoder.js'
import { XmlInput } from '../../repair/xml-input.js'
import { XmlRewriter } from '../../repair/xml-rewriter.js'
import { flatten } from './flatten.js'
import { freeKey, JsonReader, type JsonReaderOptions } from './json-reader.js'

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
