import { relocate, XmlError, type Whereabouts } from '../core/errors.js'
import { getOwn, numbered, setOwn } from '../core/objects.js'
import type { Reporter } from '../core/reporter.js'
import { XmlElement } from '../elements/element.js'
import { pathOf, type Source } from '../io/input.js'
import { JsonPicker } from '../records/json-picker.js'
import { RecordMapper } from '../records/mapper.js'
import type { Misses } from '../records/misses.js'
import { toElement } from '../records/record-to-element.js'
import { RECORD_OPTIONS, type AnyRecord, type RecordOptions } from '../records/record.js'
import { toJson } from '../records/values.js'
import type { Kept } from '../select/surroundings.js'
import type { ElementView } from '../select/view.js'
import { READING_OPTIONS, type ReadingOptions } from './reading.js'
import { REFINING_OPTIONS, type Refiner, type RefiningOptions } from './refiner.js'

/** The options of `readRecords`. */
export interface ReadRecordsOptions extends ReadingOptions, RefiningOptions, RecordOptions {
  /** The kind of input. Default: `'xml'`, unless the path ends in `.json`, `.jsonl` or `.ndjson`, with or without `.gz`. */
  from?: 'xml' | 'json' | 'jsonl'
  /** Adds a first column with the path of each record's file: `true` to call it `source`, or its name. */
  sourceColumn?: boolean | string
}

/** The names of `ReadRecordsOptions`. */
export const READ_RECORDS_OPTIONS = [
  ...READING_OPTIONS,
  ...REFINING_OPTIONS,
  ...RECORD_OPTIONS,
  'from',
  'sourceColumn',
] as const

/** The kind of a job's input, by option or by the name of its first source. */
export function inputKind(options: ReadRecordsOptions, [first]: readonly Source[]): 'xml' | 'json' | 'jsonl' {
  const extension = /\.(json|jsonl|ndjson)(?:\.gz)?$/i.exec(pathOf(first) ?? '')?.[1].toLowerCase()
  return options.from ?? (extension === undefined ? 'xml' : extension === 'json' ? 'json' : 'jsonl')
}

/** Makes a job's records, from elements or from JSON. */
export class Extractor {
  /** Absent if the input is JSON and no option needs it as elements. */
  readonly mapper: RecordMapper | undefined
  /** The keys of every record, if they are known beforehand. */
  readonly keys: readonly string[] | undefined
  private readonly picker: JsonPicker | undefined
  private readonly sourceKey: string | undefined

  constructor(
    private readonly options: ReadRecordsOptions & { recordName?: string },
    readonly refiner: Refiner,
    private readonly reporter: Reporter,
    needsElements: boolean,
  ) {
    const { explode, pivot, arrays, repeated, trim, stripPrefixes, schema, dedupe, removeEmpty, sourceColumn } = options
    const reshapes = [explode, pivot, arrays, repeated, trim, stripPrefixes, schema, dedupe, removeEmpty].some(Boolean)
    if (needsElements || reshapes) this.mapper = new RecordMapper(options)
    else this.picker = new JsonPicker(options)
    const keys = (this.mapper ?? this.picker)?.keys
    this.sourceKey = sourceColumn ? (sourceColumn === true ? 'source' : sourceColumn) : undefined
    this.keys =
      keys &&
      (this.sourceKey === undefined
        ? keys
        : Object.keys(this.withSource(Object.fromEntries(keys.map((key) => [key, null])))))
  }

  get kept(): Kept | undefined {
    return this.mapper?.plan?.ancestorChildren
  }

  get misses(): Misses {
    return (this.mapper ?? (this.picker as JsonPicker)).misses
  }

  /** The records for an element that has been refined. */
  records(view: ElementView): AnyRecord[] {
    const records = (this.mapper as RecordMapper).map(view)
    return this.sourceKey === undefined ? records : records.map((record) => this.withSource(record))
  }

  /** Hands on a record from JSON, as an element if it has to be one. The reporter decides about one that is refused. */
  takeJson(
    record: AnyRecord,
    where: Whereabouts,
    onElement: (view: ElementView) => void,
    onRecord: (record: AnyRecord) => void,
  ): void {
    try {
      if (this.picker) return onRecord(this.withSource(this.picker.pick(record)))
      const view = XmlElement.viewOf(toElement(record, this.options), 'convert')
      onElement({ ...view, origin: { line: 0, column: 0, offset: 0, record: undefined, ...where } })
    } catch (error) {
      this.reporter.reject(error instanceof XmlError ? relocate(error, where) : error, () => ({ text: toJson(record) }))
    }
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
