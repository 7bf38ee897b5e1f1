import { CSV_OPTIONS } from '../../core/options.js'
import type { CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { runConversion } from '../run-conversion.js'

const dialect = group('CSV:', ...CSV_OPTIONS.filter((name) => name !== 'tempDir'))

/** The `csv` command. */
export const csv: CommandSpec = {
  name: 'csv',
  files: '[files...]',
  summary: 'convert records to CSV',
  groups: [GROUPS.input, GROUPS.records, dialect, GROUPS.elements, GROUPS.repairs, GROUPS.batch, GROUPS.limits],
  examples: [
    'xml-sluice csv orders.xml.gz -o orders.csv',
    "xml-sluice csv orders.xml --select order --columns 'id=@id,customer/name,total'",
    'xml-sluice csv orders.xml --explode line --rejects bad.jsonl -o lines.csv',
    'xml-sluice csv inbox/ archive.zip --on-file-error skip --source-column --jobs 4',
  ],
  run: (call) => runConversion('csv', call),
}
