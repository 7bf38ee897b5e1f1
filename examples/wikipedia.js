// The length of each article in a Wikipedia dump. Usage: bzip2 -dc pages-articles.xml.bz2 | node wikipedia.js
import { readRecords } from 'xml-sluice'

const columns = { title: 'title', redirect: 'redirect/@title', text: 'revision/text' }

for await (const page of readRecords(process.argv[2] ?? process.stdin, { select: 'page', columns, repeated: 'last' })) {
  if (page.redirect === null) console.log(`${page.title}\t${page.text.length}`)
}
