// Seeded documents in the shapes that people convert. `node bench/workloads.js NAME MEGABYTES` writes one out.
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'

const WORDS = (
  'a an the of on in to for with from water gate river level flow channel sensor reading valve pump report daily ' +
  'north south upper lower measured, expected. normal high open closed station'
).split(' ')
const NAMES = [...WORDS, ...WORDS, 'Søren', 'Łukasz', 'José', 'Zoë', 'Köln']
const PROSE = [
  ...WORDS,
  ...WORDS,
  'Ελλάδα',
  '水門',
  'Волга',
  'Malmö',
  '–',
  '&amp;',
  '&lt;sup&gt;',
  '&quot;weir&quot;',
  '[[dam]]',
  '\n',
  '🌊',
]
const FAULTS = ['R&D', 'level < 3', 'caf&eacute;', 'bell\x07', 'line<br>break', 'null&#0;']

const repeat = (length, make) => Array.from({ length }, (_, index) => make(index))

class Dice {
  #state = 2463534242

  below(limit) {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0
    return Math.floor((this.#state / 2 ** 32) * limit)
  }

  oneIn(count) {
    return this.below(count) === 0
  }

  pick(list) {
    return list[this.below(list.length)]
  }

  words(list, count) {
    let text = this.pick(list)
    while (--count > 0) text += ` ${this.pick(list)}`
    return text
  }

  time() {
    return new Date(Date.UTC(2010, 0, 1) + this.below(4e8) * 1000).toISOString().slice(0, 19)
  }
}

function post(dice, id) {
  let body = ''
  for (let count = 1 + dice.below(4); count > 0; count--) {
    body += `&lt;p&gt;${dice.words(WORDS, 5 + dice.below(44))}${dice.oneIn(30) ? ' it’s “so”' : ''}&lt;/p&gt;&#xA;`
  }
  const attributes = {
    Id: id,
    PostTypeId: 1 + dice.below(2),
    CreationDate: dice.time(),
    Score: dice.below(300) - 20,
    Body: body,
    OwnerUserId: dice.below(1e6),
    ...(dice.oneIn(3) && { Title: `${dice.words(WORDS, 7)} &quot;${dice.pick(WORDS)}&quot;` }),
    CommentCount: dice.below(12),
  }
  return `  <row ${Object.entries(attributes)
    .map(([name, value]) => `${name}="${value}"`)
    .join(' ')} />\n`
}

function order(dice, id, fault = '') {
  return [
    `  <order id="${id}" status="${dice.pick(['new', 'packed', 'delivered'])}">`,
    `    <placed>${dice.time()}</placed>`,
    `    <customer id="${dice.below(1e5)}">`,
    `      <name>${dice.words(NAMES, 2)}${fault}</name>`,
    `      <city>${dice.pick(NAMES)}</city>`,
    `      <zip>${String(dice.below(1e5)).padStart(5, '0')}</zip>`,
    '    </customer>',
    `    <sku>ART-${dice.below(1e6)}</sku>`,
    `    <quantity>${1 + dice.below(9)}</quantity>`,
    `    <total currency="${dice.pick(['EUR', 'GBP'])}">${(dice.below(1e6) / 100).toFixed(2)}</total>`,
    ...(dice.oneIn(4) ? [`    <note>${dice.words(WORDS, 8)} &amp; ${dice.pick(WORDS)}</note>`] : []),
    '  </order>\n',
  ].join('\n')
}

function page(dice, id) {
  return [
    '  <page>',
    `    <title>${dice.words(NAMES, 3)}</title>`,
    `    <id>${id}</id>`,
    '    <revision>',
    `      <timestamp>${dice.time()}Z</timestamp>`,
    `      <text xml:space="preserve">On ${dice.words(PROSE, 50 + dice.below(1600))}.</text>`,
    '    </revision>',
    '  </page>\n',
  ].join('\n')
}

function offer(dice) {
  const prices = repeat(1 + dice.below(3), (index) => {
    const amount = (dice.below(1e5) / 100).toFixed(2)
    return `        <price from="${10 ** index}" currency="${dice.pick(['EUR', 'GBP'])}">${amount}</price>`
  })
  return [`      <offer seller="s${dice.below(500)}" stock="${dice.below(90)}">`, ...prices, '      </offer>'].join(
    '\n',
  )
}

function product(dice, id) {
  const inline = dice.oneIn(3)
    ? ` <i>${dice.pick(WORDS)}</i> <a href="/p/${dice.below(1e5)}">${dice.pick(WORDS)}</a>`
    : ''
  return [
    `  <product id="${id}" active="${!dice.oneIn(9)}" changed="${dice.time()}Z">`,
    `    <name>${dice.words(NAMES, 3)}</name>`,
    `    <description>${dice.words(WORDS, 4 + dice.below(20))}${inline} ${dice.words(WORDS, 3)}</description>`,
    ...repeat(dice.below(4), () => `    <tag>${dice.pick(WORDS)}</tag>`),
    '    <offers>',
    ...repeat(1 + dice.below(3), () => offer(dice)),
    '    </offers>',
    '  </product>\n',
  ].join('\n')
}

/** Each declares its namespaces, and its amounts have one decimal or two. */
function claim(dice, id) {
  const namespaces = 'xmlns="urn:example:insurance" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
  const closed = dice.oneIn(2) ? '<closed xsi:nil="true"/>' : `<closed>${dice.time().slice(0, 10)}</closed>`
  const item = () =>
    `<item><cause>${dice.pick(WORDS)}</cause><amount>${dice.below(9000)}.${dice.below(100)}</amount></item>`
  const head = `<filed>${dice.time()}+01:00</filed><holder>${dice.words(NAMES, 2)}</holder>`
  return `<claim ${namespaces} id="${id}">${head}${closed}${repeat(1 + dice.below(4), item).join('')}</claim>\n`
}

function dumpedRow(dice, id) {
  const fields = {
    id,
    name: dice.words(NAMES, 2),
    city: dice.pick(NAMES),
    placed: dice.time(),
    quantity: 1 + dice.below(20),
    total: (dice.below(1e6) / 100).toFixed(2),
    note: dice.words(WORDS, dice.below(8)),
  }
  const lines = Object.entries(fields).map(([name, value]) => `\t\t<field name="${name}">${value}</field>\n`)
  return `\t<row>\n${lines.join('')}\t</row>\n`
}

const ORDERS = {
  select: 'order',
  columns:
    '@id,@status,placed,customer/@id,customer/name,customer/city,customer/zip,sku,quantity,total/@currency,total,note',
  explode: 'customer',
  types: 'placed=date,quantity=integer,total=number',
  record: order,
}

/** Each workload's record element, its columns, values for other options, and the maker of one record if it is generated. */
export const WORKLOADS = {
  posts: {
    select: 'row',
    columns: '@Id,@PostTypeId,@CreationDate,@Score,@Body,@OwnerUserId,@Title,@CommentCount',
    record: post,
  },
  orders: ORDERS,
  pages: { select: 'page', columns: 'title,id,revision/timestamp,revision/text', record: page },
  catalog: {
    select: 'product',
    columns: '@id,@active,name',
    explode: 'offers/offer/price',
    types: '@id=integer,@changed=date,offers/offer/price=decimal',
    record: product,
  },
  claims: { select: 'claim', columns: '@id,filed,holder', types: '@id=integer,item/amount=decimal', record: claim },
  kanjidic: {
    select: 'character',
    columns: 'literal,misc/grade,misc/freq,misc/jlpt',
    explode: 'reading_meaning/rmgroup/meaning',
    types: 'misc/stroke_count=integer,misc/freq=integer',
  },
  mysqldump: { select: 'row', columns: 'field', record: dumpedRow },
  dirty: {
    ...ORDERS,
    record: (dice, id) => order(dice, id, id % 10 === 0 ? ` ${FAULTS[(id / 10) % FAULTS.length]}` : ''),
  },
}

/** A workload of about that many megabytes, in pieces. */
export function* generate(name, megabytes) {
  const dice = new Dice()
  yield `<?xml version="1.0" encoding="UTF-8"?>\n<${name}>\n`
  for (let id = 1, size = 0; size < megabytes * 1e6;) {
    let piece = ''
    while (piece.length < 60_000) piece += WORKLOADS[name].record(dice, id++)
    size += Buffer.byteLength(piece)
    yield piece
  }
  yield `</${name}>\n`
}

/** Documents of about 1 KB, with three orders each. */
export function* smallDocuments(count) {
  const dice = new Dice()
  for (let index = 0; index < count; index++)
    yield `<orders>\n${repeat(3, (offset) => order(dice, 3 * index + offset)).join('')}</orders>\n`
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await pipeline(Readable.from(generate(process.argv[2], Number(process.argv[3]))), process.stdout)
}
