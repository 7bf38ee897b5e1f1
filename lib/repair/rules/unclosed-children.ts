// Elements that are still open at the end tag of an element around them. Each is repaired only if it has one reading.
import type { Code } from '../../core/codes.js'
import { followsText, Kind, leadingContent, nextToken, showName, type Fault, type Scanner } from '../../parser/index.js'
import { isHtmlMarkup, isVoidHtml } from '../../text/markup.js'
import type { RepairContext } from './repair-context.js'

/** An unclosed element whose tokens can be scanned again. */
interface Unclosed {
  name: string
  token: number
  hasAttributes: boolean
  /** Its child elements. The last may be unclosed too. */
  children: number[]
  /** The markup before its first child, the address at which that ends, and whether it has text. */
  leading: string
  leadingEnd: number
  hasLeadingText: boolean
  hasLaterText: boolean
}

/** An edit that repairs one element. */
interface Edit {
  code: Code
  message: string
  at: number
  length: number
  text: string
}

/** The line break and indentation before the next tag, which are no part of a field's value. */
const INDENTATION = /\r?\n[ \t\r\n]*$/
/** What is left in a text of a tag that has lost its start. */
const TAG_REMAINS = /[\w"/]>/

function describe(scanner: Scanner, depth: number, at: number): Unclosed | undefined {
  const { tape, window, ready } = scanner
  const token = scanner.openToken(depth)
  if (token < scanner.cursor) return undefined
  const { end, hasText } = leadingContent(scanner, token)
  const children: number[] = []
  let hasLaterText = false
  for (let next = end; next < ready; next = tape.nextSibling(next)) {
    hasLaterText ||= tape.isText(next) && !tape.isBlank(next)
    if (tape.kind(next) === Kind.Open && children.push(next) && tape.close(next) === next) break
  }
  const leadingEnd = end < ready ? tape.start(end) : at
  return {
    name: scanner.openName(depth),
    token,
    hasAttributes: tape.content(token, ready) > nextToken(token),
    children,
    leading: window.text(tape.end(token), leadingEnd),
    leadingEnd,
    hasLeadingText: hasText,
    hasLaterText,
  }
}

/** Decides the repair of each unclosed element, from the outermost in. */
class Planner {
  readonly edits: Edit[] = []
  /** Whether the elements so far lie in the text of a field, and whether the last one was a field that has been ended. */
  private isInText = false
  private followsField = false
  /** The token of a start tag that was read as an end tag. */
  private misspeltEndTag = -1

  constructor(
    private readonly scanner: Scanner,
    private readonly at: number,
    private readonly parentName: string,
  ) {}

  /** Returns false if the element has more than one reading. */
  add(depth: number): boolean {
    const { scanner } = this
    const element = describe(scanner, depth, this.at)
    if (element === undefined) {
      const name = scanner.openName(depth)
      return (isHtmlMarkup(name) || scanner.handler.endsWithList?.(depth) === true) && this.closeWithParent(name)
    }
    if (element.token === this.misspeltEndTag) return true
    const { name, token, children, hasAttributes } = element
    const isChildOfRecord = depth - 1 === scanner.handler.recordDepth
    const holdsFields = children.some((child) => !isHtmlMarkup(scanner.tape.name(child).qualified))
    if (isVoidHtml(name))
      return holdsFields && !this.isInText ? this.closeAt(name, scanner.tape.end(token)) : this.closeInText(name)
    if (this.isInText || (!this.followsField && followsText(scanner, scanner.tape.start(token)))) {
      if (!isHtmlMarkup(name) && !hasAttributes) return this.escape(element)
      return !(holdsFields && isChildOfRecord) && this.closeInText(name)
    }
    // Outside a text, `<a>` without a link is more likely to be a field.
    const isMarkup = isHtmlMarkup(name) && (name !== 'a' || hasAttributes) && !holdsFields
    return isMarkup && !isChildOfRecord && !this.followsField ? this.closeInText(name) : this.addField(element)
  }

  closeWithParent(name: string): true {
    const message = `The element <${showName(name)}> was closed at </${showName(this.parentName)}>`
    this.edits.push({ code: 'UNCLOSED_CHILD', message, at: this.at, length: 0, text: `</${name}>` })
    return true
  }

  private addField(element: Unclosed): boolean {
    const { tape } = this.scanner
    const { name, children, leading, leadingEnd, hasLeadingText } = element
    const names = children.map((child) => tape.name(child).qualified)
    const [first] = children
    const isFirstOpen = children.length > 0 && tape.close(first) === first
    const hasOwnName = names[0] === tape.name(element.token).qualified
    const indentation = INDENTATION.exec(leading.slice(-256))?.[0].length ?? 0
    if (TAG_REMAINS.test(leading.replace(/<!\[CDATA\[[^]*?\]\]>|<!--[^]*?-->/g, ''))) return false
    if (hasLeadingText && hasOwnName && isFirstOpen && this.isBareAndEmpty(first)) return this.addSlash(name, first)
    const mayBeSentence = indentation === 0 && !hasOwnName && (/ $/.test(leading) || isHtmlMarkup(names[0] ?? ''))
    if (
      children.length === 0 ||
      (hasLeadingText ? !element.hasLaterText && !mayBeSentence : this.followsField && isFirstOpen)
    )
      return this.closeAt(name, leadingEnd - indentation)
    if (names.every(isVoidHtml)) return this.closeInText(name)
    // Any other container could have ended after any of its children.
    const isList =
      names.length > 1 && names.at(-1) === names.at(-2) && !names.includes(tape.name(element.token).qualified)
    return isList && !hasLeadingText && this.closeWithParent(name)
  }

  private isBareAndEmpty(open: number): boolean {
    const { scanner } = this
    return scanner.tape.content(open, scanner.ready) === nextToken(open) && !leadingContent(scanner, open).hasText
  }

  private addSlash(name: string, open: number): true {
    const message = `A second <${showName(name)}> was read as </${showName(name)}>`
    this.edits.push({
      code: 'MISMATCHED_END_TAG',
      message,
      at: this.scanner.tape.start(open) + 1,
      length: 0,
      text: '/',
    })
    this.misspeltEndTag = open
    return true
  }

  private closeInText(name: string): true {
    this.isInText = true
    return this.closeWithParent(name)
  }

  private closeAt(name: string, at: number): true {
    const message = `The element <${showName(name)}> was closed before the next tag`
    this.edits.push({ code: 'UNCLOSED_CHILD', message, at, length: 0, text: `</${name}>` })
    return (this.followsField = true)
  }

  private escape({ name, token }: Unclosed): true {
    const message = `<${showName(name)}> has no end tag, and was kept as text`
    this.edits.push({ code: 'STRAY_LESS_THAN', message, at: this.scanner.tape.start(token), length: 1, text: '&lt;' })
    return (this.isInText = true)
  }
}

/** Repairs the elements that are open inside the one at depth `parent`, whose end tag is at an address. */
export function closeChildren(context: RepairContext, at: number, parent: number): Fault | void {
  const { scanner, window } = context
  for (let depth = scanner.depth; depth > parent; depth--) {
    if (!scanner.handler.mayHideRecords?.(depth)) continue
    const message = `The element <${showName(scanner.openName(depth))}> has no end tag, and others like it follow inside it`
    return { code: 'UNCLOSED_RECORD', message, at }
  }
  const planner = new Planner(scanner, at, scanner.openName(parent))
  let first = parent + 1
  for (let depth = first; depth <= scanner.depth; depth++) {
    const name = scanner.openName(depth)
    if (scanner.openToken(depth) < scanner.cursor) first = depth + 1
    if (planner.add(depth)) continue
    if (!scanner.handler.needsCertainty) planner.closeWithParent(name)
    else
      return {
        code: 'AMBIGUOUS_MARKUP',
        message: `The element <${showName(name)}> has no end tag, and could end in several places`,
        at,
      }
  }
  const { edits } = planner
  for (const edit of edits) context.report(edit.code, edit.message, edit.at)
  const token = edits.some((edit) => edit.at < at) ? scanner.openToken(first) : undefined
  // From the last to the first, so that no address moves. Of two at one address, the inner one ends up first.
  for (const edit of edits.sort((left, right) => right.at - left.at))
    context.edit(edit.code, edit.at, edit.length, edit.text)
  if (token === undefined) return
  window.position = scanner.tape.start(token)
  scanner.rewind(token, first - 1)
}
