import { UsageError } from '../../core/errors.js'
import {
  checkOptions,
  CSV_OPTIONS,
  INFERENCE_OPTIONS,
  READ_RECORDS_OPTIONS,
  RECORD_OPTIONS,
  XML_OPTIONS,
} from '../../core/options.js'
import type { CsvOptions } from '../../formats/csv/csv-dialect.js'
import type { XmlOptions } from '../../formats/xml/xml-writer.js'
import { pathOf, type Source } from '../../io/input.js'
import { endingOf, formatNamedBy } from '../../io/output-names.js'
import type { Destination } from '../../io/output.js'
import type { InferenceOptions } from '../../types/types.js'
import { inputKind, type ReadRecordsOptions } from './record-extractor.js'
import type { Summary, SummaryOptions } from './run.js'

/** One of `count` parts of the input, numbered from 1: a range of a file's bytes, or a run of whole documents. */
export interface Shard {
  index: number
  count: number
}

/** The options of `convert`. */
export interface ConvertOptions extends ReadRecordsOptions, CsvOptions, XmlOptions, InferenceOptions, SummaryOptions {
  /** Default: `'csv'`, unless the destination's path ends in `.jsonl`, `.ndjson`, `.json`, `.xml` or `.parquet`, with or without `.gz`. */
  format?: 'csv' | 'jsonl' | 'xml' | 'parquet'
  /** Gives every record the same keys and lists, and the types that all the values have. Parquet always does. */
  infer?: boolean
  /** The name of each element that is made from a JSON record. Default: `record`. */
  recordName?: string
  /** Writes numbered files with this many records each: `out-00001.csv` and so on. */
  rowsPerFile?: number
  /** `false` leaves a destination stream open, after success and after failure. */
  end?: boolean
  /** How many threads convert, and unpack bzip2. Default: 1. */
  jobs?: number
  /** Converts one part of the input, for `mergeShards` to join with the others. */
  shard?: Shard
}

/** `ConvertOptions` with the kinds of input and output decided. */
export type Settings = ConvertOptions & Required<Pick<ConvertOptions, 'format' | 'from'>> & { refusesPages?: boolean }

const OUTPUT_OPTIONS = ['format', 'infer', 'recordName', 'rowsPerFile', 'jobs', 'shard', 'summary', 'end'] as const
const except = (names: readonly string[], ...kept: string[]): string[] => names.filter((name) => !kept.includes(name))
const CSV_ONLY = except(CSV_OPTIONS, 'tempDir')
const INAPPLICABLE_OPTIONS = {
  csv: XML_OPTIONS,
  jsonl: [...CSV_ONLY, ...XML_OPTIONS],
  xml: [...CSV_ONLY, ...except(RECORD_OPTIONS, 'namespaces'), 'sourceColumn', 'infer', 'validate'],
  parquet: [...CSV_ONLY, ...XML_OPTIONS],
}

/** Checks the options of `convert` against each other, and fills in the input and output formats. */
export function resolveSettings(
  options: ConvertOptions,
  sources: readonly Source[],
  destination: Destination,
): Settings {
  checkOptions('convert', options, READ_RECORDS_OPTIONS, CSV_OPTIONS, XML_OPTIONS, INFERENCE_OPTIONS, OUTPUT_OPTIONS)
  const path = pathOf(destination)
  const format = options.format ?? ((formatNamedBy(path ?? '') ?? 'csv') as Settings['format'])
  if (!Object.hasOwn(INAPPLICABLE_OPTIONS, format))
    throw new UsageError(`convert cannot write ${format}; use loadTables`)

  const misplaced = INAPPLICABLE_OPTIONS[format].find((name) => options[name as keyof ConvertOptions] !== undefined)
  if (misplaced) throw new UsageError(`${misplaced} does not apply to ${format} output`)
  const typing = INFERENCE_OPTIONS.find((name) => options[name] !== undefined)
  if (typing && format !== 'parquet' && !options.infer) throw new UsageError(`${typing} needs infer, or Parquet output`)
  if (options.xsd && options.headers === 'snake')
    throw new UsageError("xsd finds fields by their paths, so it cannot be combined with headers: 'snake'")
  if ((options.rowsPerFile ?? options.shard) && path === undefined) {
    throw new UsageError(`${options.shard ? 'shard' : 'rowsPerFile'} needs a path for its output`)
  }
  if (options.shard && (options.rowsPerFile !== undefined || (options.jobs ?? 1) > 1)) {
    throw new UsageError('shard cannot be combined with rowsPerFile or jobs')
  }
  const delimiter = options.delimiter ?? (endingOf(path ?? '') === 'tsv' ? '\t' : undefined)
  return {
    ...options,
    ...(delimiter && { delimiter }),
    ...(format === 'parquet' && { infer: true }),
    format,
    from: inputKind(options, sources),
  }
}

/** The settings for the parts of a job, with the `select` that was given or found. */
export function withSelect(settings: Settings, select: string | undefined): Settings & { select: string } {
  return { ...settings, select: select as string, refusesPages: settings.select === undefined }
}

/** What a conversion did. */
export interface ConvertSummary extends Summary {
  /** The columns of CSV or Parquet output. */
  columns?: readonly string[]
  /** The files that were written. */
  files: string[]
  /** Present if `jobs` was given and an input ran on one thread all the same: the reason. */
  oneThreadBecause?: string
  /** Present for a `shard`: where it started and ended. */
  shard?: ShardSummary
}

/** Where a shard started and ended. Its start is a guess until `mergeShards` has checked it against the shard before. */
export interface ShardSummary extends Shard {
  /** Present if `start` and `end` count files or members, and are not offsets in the input. */
  counts?: 'documents'
  start: number
  end: number
  /** The DOCTYPEs and open start tags in force at each. */
  startContext: string
  endContext: string
}
