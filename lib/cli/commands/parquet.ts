import { UsageError } from '../../core/errors.js'
import type { Call, CommandSpec, Exit } from '../command.js'
import { GROUPS } from '../flags.js'
import { runConversion } from '../run-conversion.js'
import { isTerminal } from '../terminal.js'

function run(call: Call): Promise<Exit> {
  if ((call.output ?? '-') === '-' && isTerminal(1))
    throw new UsageError('Parquet is not text: name a file with -o FILE')
  return runConversion('parquet', call)
}

/** The `parquet` command. */
export const parquet: CommandSpec = {
  name: 'parquet',
  files: '[files...]',
  summary: 'convert records to Parquet, with inferred types',
  groups: [GROUPS.input, GROUPS.records, GROUPS.elements, GROUPS.repairs, GROUPS.batch, GROUPS.limits],
  examples: [
    'xml-sluice parquet orders.xml.gz -o orders.parquet',
    'xml-sluice parquet orders.xml --types @id=string -o orders.parquet',
  ],
  run,
}
