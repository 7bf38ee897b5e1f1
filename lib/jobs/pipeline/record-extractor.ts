import { relocate, UsageError, type ErrorLocation } from '../../core/errors.js'
import { getOwn, keysOf, numbered, objectMaker, setOwn } from '../../core/objects.js'
import { canTake } from '../../core/option-routes.js'
import type { Reporter } from '../../core/reporter.js'
import { XmlElement } from '../../elements/element.js'
import type { Locate } from '../../formats/csv/cell-maker.js'
import { restorerFor, withElementNames } from '../../formats/json/json-elements.js'
import { JsonMapper } from '../../formats/json/json-mapper.js'
import { describeSource, pathOf, type Source } from '../../io/input.js'
import { RecordMapper, type Restore } from '../../records/mapper.js'
import type { AnyRecord, RecordOptions } from '../../records/record.js'
import { toElement } from '../../records/to-element.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { toJson } from '../../records/values.js'
import type { ElementView } from '../../split/element-view.js'
import type { AncestorNeeds } from '../../split/used-values.js'
import type { ReadingOptions, RecordConsumer } from './read-source.js'

/** The options of `readRecords`. */
export interface ReadRecordsOptions extends ReadingOptions, RecordOptions {
  /** The kind of input. Default: `'xml'`, unless the path ends in `.json`, `.jsonl` or `.ndjson`, compressed or not. */
  from?: 'xml' | 'json' | 'jsonl'
  /** Adds a first column with the path of each record's file: `true` to call it `source`, or its name. */
  sourceColumn?: boolean | string
}

/** The kind of a job's input, by option or by the name of its first source. */
export function inputKind(options: ReadRecordsOptions, [first]: readonly Source[]): 'xml' | 'json' | 'jsonl' {
  const extension = /\.(json|jsonl|ndjson)(?:\.(?:gz|bz2|xz|zstd?))?$/i
    .exec(pathOf(first) ?? describeSource(first as Exclude<Source, string>).name ?? '')?.[1]
    .toLowerCase()
  return options.from ?? (extension === undefined ? 'xml' : extension === 'json' ? 'json' : 'jsonl')
}

/** Makes a job's records, from elements or from JSON. */
export class RecordExtractor {
  /** Absent if the input is JSON and no option needs it as elements. */
  readonly mapper: RecordMapper | undefined
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  private readonly jsonMapper: JsonMapper | undefined
  readonly sourceKey: string | undefined
  /** For the JSON record that is being read as an element. */
  private restore: Restore | undefined
  /** The records of elements that give too many to make at once. */
  private readonly pending: { records: Iterator<AnyRecord>; add: (record: AnyRecord) => void }[] = []

  constructor(
    private readonly options: ReadRecordsOptions & { recordName?: string },
    private readonly reporter: Reporter,
    needsElements: boolean,
  ) {
    const { sourceColumn } = options
    const isJson = options.from !== undefined && options.from !== 'xml'
    if (isJson && options.ancestors) throw new UsageError('ancestors needs XML input')
    if (needsElements || !canTake('directJson', options))
      this.mapper = new RecordMapper(isJson ? withElementNames(options) : options, reporter)
    else this.jsonMapper = new JsonMapper(options)
    const keys = (this.mapper ?? this.jsonMapper)?.keys
    this.sourceKey = sourceColumn ? (sourceColumn === true ? 'source' : sourceColumn) : undefined
    this.keys =
      keys && (this.sourceKey === undefined ? keys : keysOf(this.withSource(objectMaker(keys)(keys.map(() => null)))))
  }

  get ancestorNeeds(): AncestorNeeds | undefined {
    return this.mapper?.ancestorNeeds
  }

  get unmatchedPaths(): UnmatchedPaths {
    return (this.mapper ?? (this.jsonMapper as JsonMapper)).unmatchedPaths
  }

  /** Passes on the records for an element that has been through `ElementTransforms`, or leaves them to `continueRecord`. */
  extract(view: ElementView, add: (record: AnyRecord) => void): void {
    const records = (this.mapper as RecordMapper).map(view, this.restore)
    if (!Array.isArray(records) || this.pending.length > 0)
      this.pending.push({ records: records[Symbol.iterator](), add })
    else for (const record of records) add(this.withSource(record))
  }

  /** Passes on one of the records that `extract` has left. Returns whether there may be more. */
  continueRecord(): boolean {
    if (this.pending.length === 0) return false
    const { records, add } = this.pending[0]
    const next = records.next()
    if (next.done) this.pending.shift()
    else add(this.withSource(next.value))
    return true
  }

  /** Passes on each JSON record, as an element if an option needs one. Undefined if the input is XML. */
  jsonConsumer(
    from: ReadRecordsOptions['from'],
    toNumber: (digits: string) => unknown,
    onElement: (view: ElementView) => unknown,
    onRecord: (record: AnyRecord, locate: Locate) => void,
  ): RecordConsumer['json'] {
    if (from === undefined || from === 'xml') return undefined
    const { jsonMapper, options, reporter } = this
    const take = (record: AnyRecord, where: ErrorLocation): void => {
      try {
        if (jsonMapper) return onRecord(this.withSource(jsonMapper.pick(record)), () => where)
        this.restore = restorerFor(record, withElementNames(options), toNumber)
        const view = XmlElement.viewOf(toElement(record, options), 'convert')
        onElement({ ...view, origin: { line: 0, column: 0, offset: 0, record: undefined, ...where } })
      } catch (error) {
        reporter.reject(relocate(error, where), () => ({ text: toJson(record) }))
      }
    }
    return { from, nested: !jsonMapper || options.nested === true, toNumber, record: take }
  }

  private withSource(record: AnyRecord): AnyRecord {
    const { sourceKey } = this
    if (sourceKey === undefined) return record
    const marked: AnyRecord = {}
    setOwn<unknown>(marked, sourceKey, this.reporter.file ?? null)
    for (const key of keysOf(record)) {
      // A field with the same name gives way, and is not lost.
      const free = key === sourceKey ? numbered(key, (name) => name === key || Object.hasOwn(record, name)) : key
      setOwn(marked, free, getOwn(record, key))
    }
    return marked
  }
}
