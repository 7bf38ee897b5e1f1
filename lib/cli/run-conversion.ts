import type { ConvertOptions } from '../jobs/pipeline/convert-options.js'
import { pluralize, withCommas } from '../text/printable.js'
import { destinationOf, listenerFor, sourcesOf, watched, type Call, type Exit } from './command.js'
import { conclude, recordsHeadline } from './report.js'

/** Runs the `csv`, `jsonl` or `xml` command. */
export async function runConversion(format: ConvertOptions['format'], call: Call): Promise<Exit> {
  const { convert } = await import('../jobs/convert.js')
  const summary = await watched(call, (watchers) =>
    convert(sourcesOf(call), destinationOf(call), { ...call.options, ...listenerFor(call), ...watchers, format }),
  )
  const { oneThreadBecause, shard, files } = summary
  const notes = [
    oneThreadBecause && `Ran on one thread, because ${oneThreadBecause}`,
    call.options.rowsPerFile !== undefined && `In ${pluralize(files.length, 'file')}`,
    shard &&
      `Shard ${shard.index} of ${shard.count}: ${shard.counts ? `${pluralize(shard.end - shard.start, 'file')} after the first ${withCommas(shard.start)}` : `bytes ${withCommas(shard.start)} to ${withCommas(shard.end)}; its lines count from there`}`,
  ].filter((note) => typeof note === 'string')
  return conclude(call, summary, recordsHeadline(summary), notes)
}
