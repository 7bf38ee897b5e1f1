// Documents as plain trees, for tests that walk them beside what was made of them.
import fc from 'fast-check'
import { escapeXml } from '#lib/index.js'

export const isText = (node) => typeof node === 'string'
export const textOf = (node) => (isText(node) ? node : node.content.map(textOf).join(''))

export function toXml(node) {
  if (isText(node)) return escapeXml(node)
  const attributes = Object.entries(node.attributes).map(([name, one]) => ` ${name}="${escapeXml(one)}"`)
  return `<${node.name}${attributes.join('')}>${node.content.map(toXml).join('')}</${node.name}>`
}

/** Documents with the root `d`. With `prose`, some elements have such text beside their children. */
export function trees({ names, text, prose }) {
  const { element } = fc.letrec((tie) => ({
    element: fc.record({
      name: fc.constantFrom(...names),
      attributes: fc.dictionary(fc.constantFrom('k', 'a'), text, { maxKeys: 2, noNullPrototype: true }),
      content: fc.oneof(
        { maxDepth: 4 },
        fc.array(text, { maxLength: 1 }),
        fc.array(tie('element'), { maxLength: 4 }),
        fc.array(tie('element'), { maxLength: 2 }),
        ...(prose ? [fc.array(fc.oneof(prose, tie('element')), { maxLength: 3 })] : []),
      ),
    }),
  }))
  return fc.array(element, { maxLength: 4 }).map((content) => ({ name: 'd', attributes: {}, content }))
}
