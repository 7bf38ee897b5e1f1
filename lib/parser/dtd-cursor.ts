import { bytePattern, fromBytes, matchAt } from '../text/byte-strings.js'
import { isSpace } from '../text/characters.js'
import { isLocalName, isNameToken, isXmlName } from '../text/names.js'

/** Thrown when the answer depends on text that has not come yet. */
export const INCOMPLETE = new Error('The DOCTYPE goes on')

/** A declaration breaks the grammar. */
export class DtdSyntaxError extends Error {}

const WORD = bytePattern(String.raw`[\w:.\x80-\xff-]*`, 'y')
/** A match for `seek` this close to the end of the text might have been a different one with more of it. */
const LONGEST_MATCH = 128

/** Reads the small parts of a DTD from a byte string. */
export class DtdCursor {
  at = 0

  constructor(
    readonly text: string,
    private readonly complete: boolean,
  ) {}

  fail(expected: string): never {
    throw new DtdSyntaxError(`The DTD is malformed: expected ${expected}`)
  }

  atEnd(): boolean {
    this.reach(this.at)
    return this.at >= this.text.length
  }

  sees(literal: string): boolean {
    for (let index = 0; index < literal.length; index++) {
      this.reach(this.at + index)
      if (this.text[this.at + index] !== literal[index]) return false
    }
    return true
  }

  accept(literal: string): boolean {
    const found = this.sees(literal)
    if (found) this.at += literal.length
    return found
  }

  acceptOneOf(characters: string): string | undefined {
    return [...characters].find((character) => this.accept(character))
  }

  expect(literal: string): void {
    if (!this.accept(literal)) this.fail(literal)
  }

  /** Skips white space, and says whether there was any. */
  space(): boolean {
    const start = this.at
    while (!this.atEnd() && isSpace(this.text.charCodeAt(this.at))) this.at++
    return this.at > start
  }

  requireSpace(): void {
    if (!this.space()) this.fail('a space')
  }

  closeDeclaration(): void {
    this.space()
    this.expect('>')
  }

  name(): string {
    return this.word(isXmlName, 'a name')
  }

  localName(): string {
    return this.word(isLocalName, 'a name without a colon')
  }

  nameToken(): string {
    return this.word(isNameToken, 'a name token')
  }

  keyword(keywords: string[]): string {
    return this.word((word) => keywords.includes(word), keywords.join(' or '))
  }

  /** Reads a quoted string, and gives what is between the quotes. */
  literal(): string {
    return this.through(this.acceptOneOf('"\'') ?? this.fail('a quote'))
  }

  /** Reads up to and including `terminator`, and gives the text before it. */
  through(terminator: string): string {
    const start = this.at
    const end = this.text.indexOf(terminator, start)
    if (end < 0) {
      this.reach(this.text.length)
      this.fail(terminator)
    }
    this.at = end + terminator.length
    return this.text.slice(start, end)
  }

  /** Moves to the first match of a pattern with the `g` flag, or to the end. */
  seek(pattern: RegExp, from: number): void {
    this.at = matchAt(pattern, this.text, from)?.index ?? this.text.length
    this.reach(this.at + LONGEST_MATCH)
  }

  private word(isValid: (word: string) => boolean, expected: string): string {
    const word = matchAt(WORD, this.text, this.at)?.[0] ?? ''
    this.reach(this.at + word.length)
    if (!isValid(fromBytes(word))) this.fail(expected)
    this.at += word.length
    return word
  }

  private reach(index: number): void {
    if (index >= this.text.length && !this.complete) throw INCOMPLETE
  }
}
