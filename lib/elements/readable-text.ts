// The text of an element as a field holds it: markup joins neither words nor numbers.
import { ByteBuilder } from '../core/byte-builder.js'
import { Kind, nextToken, readUtf8, Scope, type Tape } from '../parser/index.js'
import { takeFrom } from '../paths/step-matching.js'
import type { Take } from '../paths/syntax.js'
import { markupNamed, type Markup } from '../text/markup.js'
import { ReadableProse } from './prose.js'

const prose = new ReadableProse()
const decoded = new ByteBuilder()

const markupAt = (tape: Tape, open: number): Markup => markupNamed(tape.name(open).local)

function decode(tape: Tape, token: number): Buffer {
  decoded.clear()
  tape.copyValue(token, decoded)
  return decoded.bytes
}

function endText(): string {
  const bytes = prose.end()
  return readUtf8(bytes, 0, bytes.length)
}

/** The text of an element with that of its children. `onMixed` also gets the text of each descendant with mixed content. */
export function wholeText(tape: Tape, element: number, onMixed?: (open: number, text: string) => void): string {
  if (tape.shape(element) === 'leaf') return tape.text(element)
  const open: { token: number; markup: Markup; isWanted: boolean }[] = []
  prose.restart()
  for (let token = tape.content(element), close = tape.close(element); token < close; token = nextToken(token)) {
    const kind = tape.kind(token)
    if (kind === Kind.Open) {
      const child = { token, markup: markupAt(tape, token), isWanted: !!onMixed && tape.shape(token) === 'mixed' }
      prose.open(undefined, child.markup)
      open.push(child)
      if (child.isWanted) prose.begin()
    } else if (kind === Kind.Close) {
      const child = open.pop() as (typeof open)[number]
      if (child.isWanted) onMixed?.(child.token, endText())
      prose.close(undefined, child.markup)
    } else if (kind === Kind.Attribute)
      prose.addAttribute({ name: tape.name(token).local }, decode(tape, token), 0, decoded.size)
    else if (tape.isText(token)) prose.addText(decode(tape, token), 0, decoded.size)
  }
  return endText()
}

/** What a column's path takes from an element. It differs from a predicate's value only in the text of mixed content. */
export function takeField(take: Take, tape: Tape, open: number, scope: Scope): string | undefined {
  if (take === 'text') return wholeText(tape, open)
  return take === 'ownText' ? ownText(tape, open) : takeFrom(take, tape, open, scope)
}

/** The text of an element without that of its children. */
export function ownText(tape: Tape, element: number): string {
  if (tape.shape(element) !== 'mixed') return tape.text(element, true)
  prose.restart()
  for (let token = tape.content(element), close = tape.close(element); token < close; token = tape.nextSibling(token)) {
    if (tape.kind(token) === Kind.Open) prose.passChild(markupAt(tape, token))
    else if (tape.isText(token)) prose.addText(decode(tape, token), 0, decoded.size)
  }
  return endText()
}
