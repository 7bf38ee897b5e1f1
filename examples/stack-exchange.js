// The questions of a Stack Exchange dump, with their HTML as plain text. Usage: node stack-exchange.js SITE.7z
import { convert, stripTags } from 'xml-sluice'

await convert(process.argv[2], process.stdout, {
  include: 'Posts.xml',
  format: 'jsonl',
  select: "row[@PostTypeId='1']",
  columns: { id: '@Id', asked: '@CreationDate', score: '@Score', title: '@Title', body: '@Body' },
  types: { id: 'integer', asked: 'date', score: 'integer', body: (html) => stripTags(html).trim() },
})
