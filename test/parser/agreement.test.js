import assert from 'node:assert/strict'
import fc from 'fast-check'
import sax from 'sax'
import t from 'tap'
import { readElements } from '#lib/index.js'
import { chunkSizes, document, holds } from '../support/documents.js'
import { collect, cut } from '../support/streams.js'

/** The root element as sax sees it. sax leaves the normalising of white space to its caller. */
function saxTree(xml) {
  const parser = sax.parser(true)
  const open = [{ children: [] }]
  parser.onopentag = ({ name, attributes }) => {
    const element = { name, attributes: { ...attributes }, children: [] }
    open.at(-1).children.push(element)
    open.push(element)
  }
  parser.onclosetag = () => open.pop()
  parser.ontext = parser.oncdata = (text) => {
    const { children } = open.at(-1)
    if (open.length > 1 && text !== '')
      children.push((typeof children.at(-1) === 'string' ? children.pop() : '') + text)
  }
  const sections = /<!--[^]*?-->|<!\[CDATA\[[^]*?\]\]>|<\?[^]*?\?>|(<(?:[^">]|"[^"]*")*>)/g
  parser
    .write(xml.replace(/\r\n?/g, '\n').replace(sections, (whole, tag) => tag?.replace(/[\t\n]/g, ' ') ?? whole))
    .close()
  return open[0].children[0]
}

t.test('the scanner and sax find the same tree in a sound document', (t) =>
  holds(t, 400, document, fc.option(chunkSizes, { nil: undefined }), async (xml, sizes) => {
    const [root] = await collect(cut(xml, sizes), readElements('/*'))
    assert.deepEqual(root.toJSON(), saxTree(xml))
  }),
)
