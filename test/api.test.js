import { readdirSync } from 'node:fs'
import t from 'tap'
import * as sluice from 'xml-sluice'
import { inProject, node, tsc } from './support/cli.js'

const STAGES =
  `decompress decode validateChars escape repair escapeText unescapeText readElements dedupeChildren removeEmpty
  validateSchema elementToRecord recordToElement jsonToRecord recordToCsv recordToJsonl recordToParquet elementToXml`.split(
    /\s+/,
  )
const COMBINING = ['batch', 'chain', 'editElements', 'map', 'toWeb']
const OTHERS =
  `readTables splitXml readRecords convert checkXml inspectXml loadTables syncTables mergeShards parseXml toRecord XmlReader XmlElement XmlError escapeXml
  unescapeXml isXmlChar isXmlName removeInvalidChars toCdata encodeName encodeLocalName decodeName isXml stripTags
  decodeEntities removeDiacritics escapeRtf`.split(/\s+/)

t.test('the public names are exactly these', async (t) => {
  t.strictSame(Object.keys(sluice).sort(), [...STAGES, ...COMBINING, ...OTHERS].sort())
})

t.test('every stage refuses an option that it does not have', async (t) => {
  for (const name of STAGES)
    t.throws(() => sluice[name]({ nonsense: 1 }), { code: 'BAD_OPTION', message: `${name} has no option nonsense` })
})

t.test('types are inferred', async (t) => {
  const files = ['consumer', 'chain-types', 'column-types'].map((name) => inProject(`test/support/${name}.mts`))
  t.match(tsc(['--noEmit', '--exactOptionalPropertyTypes', ...files]), {
    status: 0,
    stdout: /^$/,
  })
})

t.test('with source maps on, a stack trace names the source file', async (t) => {
  const { stderr } = node(['--enable-source-maps', '-e', "require('xml-sluice').escape({ nonsense: 1 })"], {
    cwd: inProject(''),
  })
  t.match(stderr, /at .*lib.stages.escape\.ts:\d+/)
})

t.test('each stage has a file of its own name', async (t) => {
  const files = [...STAGES, ...COMBINING].map(
    (name) => `${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}.ts`,
  )
  t.strictSame(
    readdirSync(inProject('lib/stages'))
      .filter((name) => name.endsWith('.ts'))
      .sort(),
    files.sort(),
  )
})

t.test('the API reference is current, and every type that it mentions is exported', async (t) => {
  t.match(node(['scripts/api-reference.js', '--check'], { cwd: inProject('') }), { status: 0, stderr: /^$/ })
})
