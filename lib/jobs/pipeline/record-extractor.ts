import { relocate, type ErrorLocation } from '../../core/errors.js'
import { getOwn, numbered, setOwn } from '../../core/objects.js'
import { canTake } from '../../core/option-routes.js'
import type { Reporter } from '../../core/reporter.js'
import { XmlElement } from '../../elements/element.js'
import type { Locate } from '../../formats/csv/cell-maker.js'
import { JsonMapper } from '../../formats/json/json-mapper.js'
import { pathOf, type Source } from '../../io/input.js'
import { RecordMapper } from '../../records/mapper.js'
import type { AnyRecord, RecordOptions } from '../../records/record.js'
import { toElement } from '../../records/to-element.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { toJson } from '../../records/values.js'
import type { RetainedChildren } from '../../split/ancestor-stack.js'
import type { ElementView } from '../../split/element-view.js'
import type { ReadingOptions, RecordConsumer } from './read-source.js'

/** The options of `readRecords`. */
export interface ReadRecordsOptions extends ReadingOptions, RecordOptions {
  /** The kind of input. Default: `'xml'`, unless the path ends in `.json`, `.jsonl` or `.ndjson`, with or without `.gz`. */
  from?: 'xml' | 'json' | 'jsonl'
  /** Adds a first column with the path of each record's file: `true` to call it `source`, or its name. */
  sourceColumn?: boolean | string
}

/** The kind of a job's input, by option or by the name of its first source. */
export function inputKind(options: ReadRecordsOptions, [first]: readonly Source[]): 'xml' | 'json' | 'jsonl' {
  const extension = /\.(json|jsonl|ndjson)(?:\.gz)?$/i.exec(pathOf(first) ?? '')?.[1].toLowerCase()
  return options.from ?? (extension === undefined ? 'xml' : extension === 'json' ? 'json' : 'jsonl')
}

/** Makes a job's records, from elements or from JSON. */
export class RecordExtractor {
  /** Absent if the input is JSON and no option needs it as elements. */
  readonly mapper: RecordMapper | undefined
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  private readonly jsonMapper: JsonMapper | undefined
  private readonly sourceKey: string | undefined

  constructor(
    private readonly options: ReadRecordsOptions & { recordName?: string },
    private readonly reporter: Reporter,
    needsElements: boolean,
  ) {
    const { sourceColumn } = options
    if (needsElements || !canTake('directJson', options)) this.mapper = new RecordMapper(options)
    else this.jsonMapper = new JsonMapper(options)
    const keys = (this.mapper ?? this.jsonMapper)?.keys
    this.sourceKey = sourceColumn ? (sourceColumn === true ? 'source' : sourceColumn) : undefined
    this.keys =
      keys &&
      (this.sourceKey === undefined
        ? keys
        : Object.keys(this.withSource(Object.fromEntries(keys.map((key) => [key, null])))))
  }

  get kept(): RetainedChildren | undefined {
    return this.mapper?.plan?.ancestorChildren
  }

  get unmatchedPaths(): UnmatchedPaths {
    return (this.mapper ?? (this.jsonMapper as JsonMapper)).unmatchedPaths
  }

  /** The records for an element that has been through `ElementTransforms`. */
  records(view: ElementView): AnyRecord[] {
    const records = (this.mapper as RecordMapper).map(view)
    return this.sourceKey === undefined ? records : records.map((record) => this.withSource(record))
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
    for (const key of Object.keys(record)) {
      // A field with the same name gives way, and is not lost.
      const free = key === sourceKey ? numbered(key, (name) => name === key || Object.hasOwn(record, name)) : key
      setOwn(marked, free, getOwn(record, key))
    }
    return marked
  }
}
