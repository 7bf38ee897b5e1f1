import t from 'tap'
import * as sluice from 'xml-sluice'
import { inProject, tsc } from './support/cli.js'

const STAGES =
  `decompress decode validateChars escape repair escapeText unescapeText readElements dedupeChildren removeEmpty
  validateSchema elementToRecord recordToElement jsonToRecord recordToCsv recordToJsonl elementToXml`.split(/\s+/)
const OTHERS = `readRecords convert checkXml inspectXml writeTables mergeShards XmlReader XmlElement XmlError escapeXml
  unescapeXml isXmlChar isXmlName removeInvalidChars toCdata encodeName encodeLocalName decodeName isXml stripTags
  decodeEntities removeDiacritics escapeRtf`.split(/\s+/)

t.test('the public names are exactly these', async (t) => {
  t.strictSame(Object.keys(sluice).sort(), [...STAGES, ...OTHERS].sort())
})

t.test('every stage refuses an option that it does not have', async (t) => {
  for (const name of STAGES)
    t.throws(() => sluice[name]({ nonsense: 1 }), { code: 'BAD_OPTION', message: `${name} has no option nonsense` })
})

t.test('types are inferred', async (t) => {
  t.match(tsc(['--noEmit', inProject('test/support/consumer.mts')]), { status: 0, stdout: /^$/ })
})
