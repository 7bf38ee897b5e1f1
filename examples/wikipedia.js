// The length of each article in a Wikipedia dump. Usage: node wikipedia.js pages-articles.xml.bz2
import { readRecords } from 'xml-sluice'

const columns = { title: 'title', redirect: 'redirect/@title', text: 'revision/text' }

for await (const page of readRecords(process.argv[2], { select: 'page', columns, repeated: 'last' })) {
  if (page.redirect === null) console.log(`${page.title}\t${page.text.length}`)
}
