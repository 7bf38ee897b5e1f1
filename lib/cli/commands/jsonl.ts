import type { CommandSpec } from '../command.js'
import { GROUPS } from '../flags.js'
import { runConversion } from '../run-conversion.js'

/** The `jsonl` command. */
export const jsonl: CommandSpec = {
  name: 'jsonl',
  files: '[files...]',
  summary: 'convert records to JSON Lines',
  groups: [GROUPS.input, GROUPS.records, GROUPS.elements, GROUPS.repairs, GROUPS.batch, GROUPS.limits],
  examples: [
    'xml-sluice jsonl orders.xml -o orders.jsonl.gz',
    'xml-sluice jsonl orders.xml --nested --arrays line --types total=number',
  ],
  run: (call) => runConversion('jsonl', call),
}
