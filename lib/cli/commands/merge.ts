import { destinationOf, listenerFor, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group } from '../flags.js'
import { conclude, recordsHeadline } from '../report.js'

async function run(call: Call): Promise<Exit> {
  const { mergeShards } = await import('../../jobs/merge-shards.js')
  const summary = await watched(call, (watchers) =>
    mergeShards(call.files, destinationOf(call), { ...call.options, ...listenerFor(call), ...watchers }),
  )
  const notes =
    summary.redone.length > 0
      ? [`Shards that started in the wrong place, and were done again: ${summary.redone.join(', ')}`]
      : []
  return conclude(call, summary, recordsHeadline(summary), notes)
}

/** The `merge` command. */
export const merge: CommandSpec = {
  name: 'merge',
  files: '<shards...>',
  summary: 'join the outputs of --shard into that of a single run',
  groups: [
    group(
      'Options:',
      'output',
      'rejects',
      'maxRejects',
      'problems',
      'maxProblems',
      'tempDir',
      'summary',
      'log',
      'config',
      'quiet',
    ),
  ],
  examples: [
    'xml-sluice csv big.xml --shard 1/2 -o part-1.csv',
    'xml-sluice csv big.xml --shard 2/2 -o part-2.csv',
    'xml-sluice merge part-*.csv -o big.csv',
  ],
  run,
}
