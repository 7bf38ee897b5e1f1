import { getOrMake } from '../core/objects.js'
import { checkOptions, RECORD_OPTIONS } from '../core/options.js'
import type { KnownOptions } from '../core/stage-types.js'
import { XmlElement } from '../elements/element.js'
import { RecordMapper } from './mapper.js'
import type { RecordOf, RecordOptions } from './record.js'

/** The options of `toRecord`. It gives one record, so it cannot `explode`. */
export type ToRecordOptions = Omit<RecordOptions, 'explode'>

const MAX_CACHED = 16
/** Setting up a mapper takes longer than mapping a small element, and callers write their options anew for each call. */
const mappers = new Map<string, RecordMapper>()

function mapperFor(options: ToRecordOptions): RecordMapper {
  // A function cannot be compared, and snake-case names depend on the keys that came before.
  let isCacheable = options?.headers !== 'snake'
  const key = JSON.stringify(options, (_, value: unknown) => ((isCacheable &&= typeof value !== 'function'), value))
  const make = (): RecordMapper => {
    checkOptions(
      'toRecord',
      options,
      RECORD_OPTIONS.filter((name) => name !== 'explode'),
    )
    return new RecordMapper(isCacheable ? (JSON.parse(key) as ToRecordOptions) : options)
  }
  if (mappers.size >= MAX_CACHED && !mappers.has(key)) mappers.clear()
  return isCacheable ? getOrMake(mappers, key, make) : make()
}

/**
 * The record for one element, as `elementToRecord` makes it.
 *
 * @example
 * toRecord(parseXml('<r id="1"><n>x</n></r>')) // { '@id': '1', n: 'x' }
 */
export function toRecord<const Options extends ToRecordOptions = Record<never, never>>(
  element: XmlElement,
  options: KnownOptions<Options, ToRecordOptions> = {} as KnownOptions<Options, ToRecordOptions>,
): RecordOf<Options> {
  const mapper = mapperFor(options)
  mapper.pivotFields?.keys.clear()
  mapper.prefixes?.clear()
  const [record] = mapper.map(XmlElement.viewOf(element, 'toRecord'))
  return record as RecordOf<Options>
}
