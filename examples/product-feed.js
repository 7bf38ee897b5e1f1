// A shop's carelessly escaped product feed, with a row for each image. Usage: node product-feed.js feed.xml
import { convert } from 'xml-sluice'

await convert(process.argv[2], process.stdout, {
  select: '/rss/channel/item',
  namespaces: { g: 'http://base.google.com/ns/1.0' },
  columns: { shop: '../title', id: 'g:id', title: 'title', price: 'g:price', image: 'g:additional_image_link' },
  explode: 'g:additional_image_link',
  onProblem: ({ line, message }) => console.error(`line ${line}: ${message}`),
})
