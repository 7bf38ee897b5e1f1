import { truncate } from '../text/printable.js'
import { Kind } from './enums.js'
import { Head, Word } from './memory-layout.js'
import type { Name } from './names.js'
import type { Tape } from './tape.js'

/** The namespace of the prefix `xml`. */
export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'
/** The namespace of `xmlns` attributes. */
const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/'
/** The namespace of `xsi:nil`. */
export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance'

/** The prefix that an `xmlns` attribute declares; `''` for the default namespace. */
export function declaredPrefix(name: Name): string {
  return name.prefix === '' ? '' : name.local
}

/** Why a prefix cannot be declared with a namespace, if it cannot. */
export function illegalBinding(prefix: string, uri: string): string | undefined {
  if (prefix === 'xmlns' || uri === XMLNS_NAMESPACE) return 'The prefix xmlns and its namespace cannot be declared'
  if ((prefix === 'xml') !== (uri === XML_NAMESPACE))
    return 'The prefix xml and its namespace belong only to each other'
  return prefix !== '' && uri === '' ? `The prefix ${truncate(prefix)} is declared with no namespace` : undefined
}

/** The namespace given to a prefix that nothing declares. */
export function placeholderNamespace(prefix: string): string {
  return prefix === 'xsi' ? XSI_NAMESPACE : `urn:undeclared:${encodeURIComponent(prefix)}`
}

/** The namespaces in force at an element. */
export class Scope {
  /** The scope outside every element. */
  static readonly top = new Scope(new Map([['xml', XML_NAMESPACE]]), undefined)

  private constructor(
    private readonly declared: ReadonlyMap<string, string>,
    private readonly outer: Scope | undefined,
  ) {}

  /** The namespace for a prefix; `''` for none. */
  resolve(prefix: string): string {
    let uri = this.declared.get(prefix)
    for (let { outer } = this; uri === undefined && outer; outer = outer.outer) uri = outer.declared.get(prefix)
    return uri ?? ''
  }

  /** Every prefix in force, with its namespace. */
  all(): Map<string, string> {
    return this.outer ? new Map([...this.outer.all(), ...this.declared]) : new Map<string, string>()
  }

  /** The scope with further prefixes. */
  extend(declared: ReadonlyMap<string, string>): Scope {
    return new Scope(declared, this)
  }

  /** The scope inside the start tag at `open`. `limit` is the end of the tokens if the element is still open. */
  enter(tape: Tape, open: number, limit = tape.tokens.length): Scope {
    if (!tape.has(open, Head.Declares)) return this
    const declared = new Map<string, string>()
    for (let token = open + Word.Count; token < limit && tape.kind(token) === Kind.Attribute; token += Word.Count) {
      if (tape.has(token, Head.Declares)) declared.set(declaredPrefix(tape.name(token)), tape.value(token))
    }
    return this.extend(declared)
  }

  /** The namespace of the element or attribute at `token`. */
  namespaceOf(tape: Tape, token: number): string {
    const { prefix } = tape.name(token)
    if (tape.kind(token) === Kind.Open) return this.resolve(prefix)
    return tape.has(token, Head.Declares) ? XMLNS_NAMESPACE : prefix === '' ? '' : this.resolve(prefix)
  }
}
