// Reads an element's parts off its tape.
import { KeyLists } from '../core/key-lists.js'
import { declaredPrefix, filterTape, Kind, nextToken, Scope, XSI_NAMESPACE, type Tape } from '../parser/index.js'
import { childElements } from '../paths/step-matching.js'
import type { ElementView } from '../splitter/element-view.js'
import { trimSpace } from '../text/characters.js'
import { escapeXml } from '../text/escaping.js'

const attributeNames = new KeyLists()
const attributeValues: string[] = []

/** An element's attributes, `xmlns` among them. `limit` is the end of the tokens if the element is still open. */
export function attributesOf(tape: Tape, open: number, limit?: number): Record<string, string> {
  const end = tape.content(open, limit)
  if (end === nextToken(open)) return {}
  let names = attributeNames.empty
  let count = 0
  for (let token = nextToken(open); token < end; token = nextToken(token)) {
    names = names.with(tape.name(token).qualified)
    attributeValues[count++] = tape.value(token)
  }
  const attributes = names.objectOf(attributeValues)
  while (count > 0) attributeValues[--count] = ''
  return attributes
}

/** Whether an object has just an element's attributes, in their order. */
export function hasAttributes(tape: Tape, open: number, attributes: Record<string, unknown>): boolean {
  let token = nextToken(open)
  for (const name in attributes) {
    if (tape.kind(token) !== Kind.Attribute) return false
    if (name !== tape.name(token).qualified || attributes[name] !== tape.value(token)) return false
    token = nextToken(token)
  }
  return tape.kind(token) !== Kind.Attribute
}

/** The `xmlns` attributes that an element needs to mean the same in the scope `target` as in its original position. */
export function inheritedDeclarations({ tape, token, scope }: ElementView, target = Scope.top): [string, string][] {
  if (scope === target) return []
  const inherited = scope.all()
  for (let attribute = nextToken(token); tape.kind(attribute) === Kind.Attribute; attribute = nextToken(attribute)) {
    if (tape.isDeclaration(attribute)) inherited.delete(declaredPrefix(tape.name(attribute)))
  }
  return [...inherited]
    .filter(([prefix, uri]) => target.resolve(prefix) !== uri)
    .map(([prefix, uri]) => [prefix === '' ? 'xmlns' : `xmlns:${prefix}`, uri])
}

/** An element's markup as it was read, with the namespace declarations that it needs in the scope `target`. */
export function outerXml(view: ElementView, target = Scope.top): string {
  const { tape, token } = view
  const markup = tape.markup(token, tape.nextSibling(token))
  const declarations = inheritedDeclarations(view, target).map(([name, uri]) => ` ${name}="${escapeXml(uri)}"`)
  const afterName = 1 + tape.name(token).qualified.length
  return markup.slice(0, afterName) + declarations.join('') + markup.slice(afterName)
}

/** The same element on another tape, at token 0. */
export function onTape({ scope, parent, origin }: ElementView, tape: Tape): ElementView {
  return { tape, token: 0, scope, parent, origin }
}

/** The blank texts in an element that go with its dropped children: those before each, or all if no child is left. */
function indentationOf(tape: Tape, open: number, dropped: ReadonlySet<number>): number[] {
  const children = childElements(tape, open)
  const going = children.filter((child) => dropped.has(child))
  if (going.length === 0 || tape.shape(open) === 'mixed') return []
  const before = going.map((child) => nextToken(child, -1))
  if (going.length === children.length) before.push(nextToken(tape.close(open), -1))
  return before.filter((token) => tape.kind(token) === Kind.Text)
}

/** An element without some of its descendants, and without their indentation. The bytes are shared. */
export function without(tape: Tape, open: number, dropped: ReadonlySet<number>): Tape {
  const all = new Set(dropped)
  for (let token = open, close = tape.close(open); token < close; token = nextToken(token)) {
    if (dropped.has(token)) token = tape.close(token)
    else if (tape.kind(token) === Kind.Open) for (const blank of indentationOf(tape, token, dropped)) all.add(blank)
  }
  return filterTape(tape, open, all)
}

/** Whether an attribute is `xsi:nil`. `scope` is the one inside its element. */
export function isNilAttribute(tape: Tape, token: number, scope: Scope): boolean {
  if (!tape.isPrefixed(token)) return false
  const { prefix, local } = tape.name(token)
  return local === 'nil' && scope.resolve(prefix) === XSI_NAMESPACE
}

/** Whether an element says that it is nil. One that has text all the same keeps it. */
export function isNil(tape: Tape, open: number, scope: Scope): boolean {
  for (let token = nextToken(open); tape.kind(token) === Kind.Attribute; token = nextToken(token)) {
    if (isNilAttribute(tape, token, scope))
      return /^\s*(?:true|1)\s*$/.test(tape.value(token)) && trimSpace(tape.text(open)) === ''
  }
  return false
}
