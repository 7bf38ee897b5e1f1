import type { Code } from '../../core/codes.js'
import { Mode, type Decision, type Fault, type Scanner, type Window } from '../../parser/index.js'
import { Byte } from '../../text/ascii.js'
import { bytePattern, lineEndsOf, literalPattern } from '../../text/byte-strings.js'
import { toReference } from '../../text/escaping.js'

/** What to do with a character that XML forbids: stop, drop it, write U+FFFD, or write `_x000B_`. */
export type InvalidCharAction = 'error' | 'remove' | 'replace' | 'encode'

/**
 * Repairs one kind of fault by editing the window, or returns the fault that cannot be repaired. Looking ahead may
 * abandon the rule until more input has come, so a rule looks first and changes things last.
 */
export type Rule = (context: RepairContext, fault: Fault) => Fault | undefined | void

/** Rules by the code of the fault that they take. */
export type Rules = Partial<Record<Code, Rule>>

/** The caller's choices that the rules follow. */
export interface RuleOptions {
  invalidChars?: InvalidCharAction
  /** Present if the caller has named the encoding. */
  encoding?: string
  /** The only repairs to make and report. The scanner gets past other faults, and they stay in the output. */
  only?: ReadonlySet<Code>
}

/** How far a rule looks ahead to interpret a tag, a value or a text. */
const REACH = 1024 * 1024

/** What the rules work with. Text here is byte strings, and places are addresses in the window. */
export class RepairContext {
  readonly window: Window
  /** The offsets of the last tag, value and comment that were checked, so that each is checked once. */
  readonly checkedOffsets = { tag: NaN, value: NaN, comment: NaN }
  /** The last number given to each doubled attribute of the tag at an offset. */
  duplicates = { tag: NaN, numbers: new Map<string, number>() }
  /** The offset at which the last junk ended. */
  junkEnd = NaN
  /** Matches the start of a new copy of the document. */
  restart: RegExp | undefined

  constructor(
    readonly scanner: Scanner,
    readonly options: RuleOptions,
  ) {
    this.window = scanner.window
  }

  /** The offset of the start tag that is being scanned. */
  get tagOffset(): number {
    return this.window.toSource(this.scanner.tape.start(this.scanner.ready))
  }

  /** Whether repairs with this code are wanted. Others only get the scanner past the fault. */
  repairs(code: Code): boolean {
    return this.options.only?.has(code) ?? true
  }

  lookAhead<Result>(at: number, decide: Decision<Result>): Result | undefined {
    return this.window.lookAhead(at, Math.min(REACH, this.scanner.limits.maxLookahead), decide)
  }

  /** The input from an address up to the next `<` or `>`, that included, or at most `size` bytes of it. */
  peekTag(at: number, size: number): string {
    return this.window.lookAhead(
      at,
      size,
      (text, complete) => /^[^][^<>]*[<>]/.exec(text)?.[0] ?? (complete ? text : undefined),
    ) as string
  }

  /** The match of a pattern, anchored with `^`, that does not reach the end of what is known. */
  match(at: number, pattern: RegExp): RegExpExecArray | undefined {
    return this.lookAhead(at, (text, complete) => {
      const found = pattern.exec(text)
      return found && (complete || found[0].length < text.length) ? found : undefined
    })
  }

  /** Whether the next tag with this name is an end tag. */
  closesAhead(at: number, name: string): boolean {
    const tag = bytePattern(String.raw`<(/?)${literalPattern(name)}[\s/>]`)
    return this.lookAhead(at, (text) => tag.exec(text)?.[1]) === '/'
  }

  report(code: Code, message: string, at: number): void {
    if (this.repairs(code)) this.scanner.locator.report(code, message, at)
  }

  edit(code: Code, at: number, length: number, text: string): void {
    this.window.replace(at, length, text, this.repairs(code))
  }

  /** Reports a repair and makes it. */
  fix(code: Code, message: string, at: number, length: number, text: string): void {
    this.report(code, message, at)
    this.edit(code, at, length, text)
  }

  /** Reports and removes bytes, without letting their neighbours join into a delimiter. Lines keep their numbers. */
  remove(code: Code, message: string, at: number, length: number): void {
    const { mode, depth } = this.scanner
    const removed = this.window.peek(at, length + 1)
    const lines = lineEndsOf(removed.slice(0, length))
    const before = this.window.byte(at - 1)
    const after = removed.slice(length)
    const joinsBrackets = before === Byte.CloseBracket && (after === ']' || after === '>')
    let text = ''
    if (lines !== '') text = depth > 0 && mode === Mode.Content ? `<!--${lines}-->` : lines
    else if (mode === Mode.Content && joinsBrackets) return this.fix(code, message, at, length + 1, toReference(after))
    else if (mode === Mode.Cdata && joinsBrackets) text = ']]><![CDATA['
    else if (mode === Mode.Comment && before === Byte.Hyphen && after === '-') text = ' '
    else if (mode === Mode.Instruction && before === Byte.Question && after === '>') text = ' '
    this.fix(code, message, at, length, text)
  }
}
