// What the elements of a record hold, for the builders that take every field.
import { XmlError } from '../../core/errors.js'
import { resolveLimits, type Limits } from '../../core/limits.js'
import { ownText, wholeText } from '../../elements/readable-text.js'
import { isNil, isNilAttribute } from '../../elements/views.js'
import { Kind, nextToken, type Scope, type Tape } from '../../parser/index.js'
import { withCommas } from '../../text/printable.js'

/** What an element holds. */
export const enum Content {
  Text,
  Nil,
  OnlyAttributes,
  /** Children, with at most white space between them. */
  Children,
  Mixed,
}

/** Whether an attribute is a field, as `xmlns` and `xsi:nil` are not. `scope` is the one inside its element. */
export function isField(tape: Tape, attribute: number, scope: Scope): boolean {
  return !tape.isDeclaration(attribute) && !isNilAttribute(tape, attribute, scope)
}

/** What an element holds. `scope` is the one inside it. */
export function contentOf(tape: Tape, open: number, scope: Scope): Content {
  const shape = tape.shape(open)
  if (shape !== 'leaf') return shape === 'mixed' ? Content.Mixed : Content.Children
  if (isNil(tape, open, scope)) return Content.Nil
  let hasFields = false
  for (let token = nextToken(open); token < tape.close(open); token = nextToken(token)) {
    if (tape.kind(token) === Kind.Attribute) hasFields ||= isField(tape, token, scope)
    else if (tape.isText(token) && tape.end(token) > tape.start(token)) return Content.Text
  }
  return hasFields ? Content.OnlyAttributes : Content.Text
}

/** Reads the texts of one record's elements. */
export class ElementTexts {
  /** The whole text of the mixed content within mixed content, by its token, so that each token is read once. */
  private inner: Map<number, string> | undefined
  private repeatedLength = 0

  constructor(
    private readonly tape: Tape,
    private readonly record: number,
    private readonly limits: Limits,
  ) {}

  /** Null if an element is nil, and undefined if it has no text. With `own`, it leaves out the text inside children. */
  of(open: number, content: Content, own: boolean): string | null | undefined {
    if (content === Content.Text) return this.tape.text(open)
    if (content === Content.Mixed) return own ? ownText(this.tape, open) : this.whole(open)
    return content === Content.Nil ? null : undefined
  }

  /** All the text of mixed content. */
  whole(open: number): string {
    const inner = (this.inner ??= new Map<number, string>())
    return (
      inner.get(open) ?? this.counted(wholeText(this.tape, open, (child, text) => inner.set(child, this.counted(text))))
    )
  }

  /** Mixed content repeats the text within it, so deep nesting could make a record many times its size. */
  private counted(text: string): string {
    const { tape, record } = this
    const { maxRecordSize } = resolveLimits(this.limits)
    this.repeatedLength += text.length
    if (this.repeatedLength <= maxRecordSize + tape.start(tape.close(record)) - tape.start(record)) return text
    const message = `A record's nested texts add up to more than ${withCommas(maxRecordSize)} characters`
    throw new XmlError('RECORD_TOO_LARGE', message)
  }
}
