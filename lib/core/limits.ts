import { withCommas } from '../text/printable.js'
import { XmlError, type ErrorLocation } from './errors.js'

/** Bounds on what an input may ask of memory and time. */
export interface Limits {
  /** The bytes in one record, or in one tag or DOCTYPE. Default: 256 MiB. */
  maxRecordSize?: number
  /** How deep elements nest. Default: 1,000. */
  maxDepth?: number
  /** The attributes on one element. Default: 10,000. */
  maxAttributes?: number
  /** How deep entities refer to entities. Default: 40. */
  maxEntityDepth?: number
  /** Bytes added by entities and attribute defaults for each byte read, once they pass 8 MiB. Default: 100. */
  maxEntityRatio?: number
  /** The bytes read past a sign of a missing end before repairs conclude that it is missing. Default: 16 MiB. */
  maxLookahead?: number
}

const MEBIBYTE = 1024 * 1024

/** How many distinct columns or paths a run may meet, unless `maxColumns` says otherwise. */
export const DEFAULT_MAX_COLUMNS = 10_000

/** Expansion below this size is never refused. */
export const FREE_EXPANSION = 8 * MEBIBYTE

/** Fills in the defaults. The ceilings keep the scanner's tables within its address space. */
export function resolveLimits(limits: Limits): Required<Limits> {
  return {
    maxRecordSize: limits.maxRecordSize ?? 256 * MEBIBYTE,
    maxDepth: Math.min(limits.maxDepth ?? 1000, 1_000_000),
    maxAttributes: Math.min(limits.maxAttributes ?? 10_000, 1_000_000),
    maxEntityDepth: Math.min(limits.maxEntityDepth ?? 40, 500),
    maxEntityRatio: limits.maxEntityRatio ?? 100,
    maxLookahead: limits.maxLookahead ?? 16 * MEBIBYTE,
  }
}

/** The error for one column more than the limit. */
export function tooManyColumns(limit: number, where?: ErrorLocation): XmlError {
  return new XmlError('TOO_MANY_COLUMNS', `There are more than ${withCommas(limit)} columns`, where)
}
