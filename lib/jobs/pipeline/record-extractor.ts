import { relocate, UsageError, type ErrorLocation } from '../../core/errors.js'
import { getOwn, keysOf, numbered, objectMaker, setOwn } from '../../core/objects.js'
import { Pause } from '../../core/pause.js'
import type { Reporter } from '../../core/reporter.js'
import { XmlElement } from '../../elements/element.js'
import type { Locate } from '../../formats/csv/cell-maker.js'
import { restorerFor, withElementNames } from '../../formats/json/json-elements.js'
import { JsonMapper } from '../../formats/json/json-mapper.js'
import { describeSource, pathOf, type Source } from '../../io/input.js'
import { RecordMapper, type Restore } from '../../records/mapper.js'
import type { AnyRecord, RecordOptions } from '../../records/record.js'
import type { ChosenPrefixes } from '../../records/shaping/prefixes.js'
import { toElement } from '../../records/to-element.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { toJson } from '../../core/values.js'
import { validateRecords, type ValidateOptions } from '../../records/validation.js'
import { whereIs, type ElementView } from '../../splitter/element-view.js'
import type { AncestorNeeds } from '../../splitter/used-values.js'
import type { ReadingOptions, RecordConsumer } from './read-source.js'

/** The options of `readRecords`. */
export interface ReadRecordsOptions extends ReadingOptions, RecordOptions, ValidateOptions {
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

type SourceText = () => { text: string }

interface PendingRecords {
  records: Iterator<AnyRecord> | Pause<AnyRecord[]>
  add(record: AnyRecord): void
  /** For a reject. */
  source?: { text: string }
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
  /** The records of elements that give too many to make at once, or that wait for an async `validate`. */
  private readonly pending: PendingRecords[] = []
  /** Present with `validate`: what the next records wait for, if they do. */
  readonly waitingFor: RecordConsumer['waitingFor']

  constructor(
    private readonly options: ReadRecordsOptions & { recordName?: string },
    private readonly reporter: Reporter,
    needsElements: boolean,
    prefixes?: ChosenPrefixes,
  ) {
    const { sourceColumn, validate } = options
    const isJson = options.from !== undefined && options.from !== 'xml'
    if (isJson && options.ancestors) throw new UsageError('ancestors needs XML input')
    // A schema gets the values that a script would get, whatever the output's format.
    const mapping = validate ? { ...options, format: undefined } : options
    if (needsElements || !JsonMapper.suits(options))
      this.mapper = new RecordMapper(isJson ? withElementNames(mapping) : mapping, {
        reporter,
        prefixes,
        repairsEmbedded: true,
      })
    else this.jsonMapper = new JsonMapper(mapping)
    const keys = validate ? undefined : (this.mapper ?? this.jsonMapper)?.keys
    if (validate) this.waitingFor = () => this.awaited()?.settled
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

  /** Passes on the records for an element, or leaves them to `continueRecord`. `view` is `found` after `ElementTransforms`. */
  extract(view: ElementView, found: ElementView, add: (record: AnyRecord) => void): void {
    const records = (this.mapper as RecordMapper).map(view, this.restore)
    this.passOn(
      records,
      add,
      () => whereIs(found),
      () => (found.sourceText as SourceText)(),
    )
  }

  /** Passes on one of the records that `extract` has left. Returns whether there may be more. */
  continueRecord(): boolean {
    if (this.pending.length === 0) return false
    if (this.awaited()) return true
    const [first] = this.pending
    if (first.records instanceof Pause) first.records = this.checkedRecords(first.records, first.source)
    const next = first.records.next()
    if (next.done) this.pending.shift()
    else first.add(this.withSource(next.value))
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
      const locate = (): ErrorLocation => where
      const sourceText = (): { text: string } => ({ text: toJson(record) })
      try {
        if (jsonMapper)
          return this.passOn([jsonMapper.pick(record)], (one) => onRecord(one, locate), locate, sourceText)
        this.restore = restorerFor(record, withElementNames(options), toNumber)
        const view = XmlElement.viewOf(toElement(record, options), 'convert')
        onElement({ ...view, origin: { line: 0, column: 0, offset: 0, record: undefined, ...where }, sourceText })
      } catch (error) {
        reporter.reject(relocate(error, where), sourceText)
      }
    }
    return { from, nested: !jsonMapper || options.nested === true, toNumber, record: take }
  }

  private passOn(
    made: Iterable<AnyRecord>,
    add: (record: AnyRecord) => void,
    locate: Locate,
    sourceText: SourceText,
  ): void {
    const { validate } = this.options
    const records = validate ? validateRecords(validate, made, locate) : made
    if (records instanceof Promise) this.pending.push({ records: new Pause(records), add, source: sourceText() })
    else if (!Array.isArray(records) || this.pending.length > 0)
      this.pending.push({ records: records[Symbol.iterator](), add })
    else for (const record of records as AnyRecord[]) add(this.withSource(record))
  }

  private awaited(): Pause | undefined {
    const records = this.pending[0]?.records
    return records instanceof Pause && !records.isSettled ? records : undefined
  }

  private checkedRecords(checking: Pause<AnyRecord[]>, source = { text: '' }): Iterator<AnyRecord> {
    try {
      return checking.result().values()
    } catch (error) {
      this.reporter.reject(error, () => source)
      return [].values()
    }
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
