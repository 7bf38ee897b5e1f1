import { XML_OPTIONS } from '../../core/options.js'
import type { CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { runConversion } from '../run-conversion.js'

const writing = group('XML:', ...XML_OPTIONS, 'recordName')

/** The `xml` command. */
export const xml: CommandSpec = {
  name: 'xml',
  files: '[files...]',
  summary: 'write the selected elements under one root',
  groups: [GROUPS.input, writing, GROUPS.elements, GROUPS.repairs, GROUPS.batch, GROUPS.limits],
  examples: [
    `xml-sluice xml orders.xml --select "order[@status='open']" --root orders --indent`,
    'xml-sluice xml feed.xml --dedupe --remove-empty --rows-per-file 1000 -o part.xml',
    'xml-sluice xml orders.json --record-name order',
  ],
  run: (call) => runConversion('xml', call),
}
