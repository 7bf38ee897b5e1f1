// One table of `mysqldump --xml`, as CSV that keeps NULL apart from ''. Usage: node mysqldump.js dump.xml TABLE
import { convert } from 'xml-sluice'

const [file, table] = process.argv.slice(2)

await convert(file, process.stdout, {
  select: `table_data[@name='${table}']/row`,
  pivot: 'field:@name=#text',
  quote: 'empty',
  escapeFormulas: false,
})
