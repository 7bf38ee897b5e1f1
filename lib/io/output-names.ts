// An output's name must not promise other contents than it has.
import { UsageError } from '../core/errors.js'
import { literalPattern } from '../text/byte-strings.js'
import { printable } from '../text/printable.js'
import { realTarget } from './partial-file.js'

/** The format that each ending stands for. */
const FORMATS: Partial<Record<string, string>> = {
  csv: 'csv',
  tsv: 'csv',
  json: 'jsonl',
  jsonl: 'jsonl',
  ndjson: 'jsonl',
  xml: 'xml',
  parquet: 'parquet',
  db: 'sqlite',
  sqlite: 'sqlite',
  sqlite3: 'sqlite',
}
const OTHER_FORMATS = /^(?:duckdb|ddb|xls[xmb]?|ods|mdb|accdb|arrow|feather|avro|orc|pdf|sql|ya?ml)$/
const OTHER_PACKINGS = /^(?:zstd?|xz|bz2|lz4|lzma|br|snappy|zip|7z|rar|tar|tgz|tbz2?|txz)$/
/** A URL, `user:password@host`, or the settings of a connection as libpq and ODBC write them. */
const CONNECTION =
  /^(?:[a-z][a-z\d+.-]+:)+\/|^[^/\\\s]+:[^/\\\s]*@|(?:^|[\s;])(?:password|pwd)\s*=|^\s*\w+\s*=[^/]*[\s;]\w+\s*=/i

/** The ending of a path in lower case, before any `.gz`. */
export function endingOf(path: string): string {
  return /\.([a-z\d]+)(?:\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? ''
}

/** The format that a path's ending stands for, if that is one which can be written. */
export function formatNamedBy(path: string): string | undefined {
  return Object.hasOwn(FORMATS, endingOf(path)) ? FORMATS[endingOf(path)] : undefined
}

/** Refuses a URL or a connection string where a path belongs. It may hold a password, so the message leaves it out. */
export function refuseConnection(path: string, role: string): void {
  if (CONNECTION.test(path))
    throw new UsageError(
      `${role} is a URL or a connection string, and not a path. Only load and sync write to a server, by a postgres:// URL`,
    )
}

/** Refuses a path whose ending names another format, or a compression that it will not have. */
export function checkOutputName(path: string, format: string, canGzip = true): void {
  refuseConnection(path, 'An output')
  const ending = endingOf(path)
  const isGzip = /\.gz$/i.test(path)
  if (OTHER_PACKINGS.test(ending) || (isGzip && !canGzip))
    throw new UsageError(
      `${printable(path)} would not be compressed as its name says. ${canGzip ? 'Use .gz, or a pipe' : 'Choose another name'}`,
    )
  if (OTHER_FORMATS.test(ending) || (formatNamedBy(path) ?? format) !== format)
    throw new UsageError(
      `${printable(path)} is named as a .${ending} file, but would be ${format}. Choose another name`,
    )
}

const EXTENSION = /(?:\.[^./\\]+)?(?:\.gz)?$/i

/** The path of a numbered part: `out.csv.gz` gives `out-00001.csv.gz`. */
export function partPath(path: string, number: number): string {
  return path.replace(EXTENSION, (extension) => `-${String(number).padStart(5, '0')}${extension}`)
}

/** Matches the real path of every numbered part. */
export function partsPattern(path: string): RegExp {
  const real = realTarget(path)
  const at = real.search(EXTENSION)
  return new RegExp(`^${literalPattern(real.slice(0, at))}-\\d{5,}${literalPattern(real.slice(at))}$`)
}
