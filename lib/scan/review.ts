// The part of a start tag's meaning that the kernel leaves to the host: namespaces, the DTD's say, and `textOnly`.
import { toBytes } from '../text/byte-strings.js'
import { localPart } from '../text/names.js'
import { abridge } from '../text/printable.js'
import { Head, Review, Slot, Table, Word } from './abi.js'
import type { Fault } from './faults.js'
import { declaredPrefix, illegalBinding, XML_NAMESPACE } from './namespaces.js'
import type { Scanner } from './scanner.js'

/** Reviews start tags for a scanner, and keeps the prefixes that are in scope. */
export class TagReview {
  /** The name of the `textOnly` element that is open, as a byte string. */
  rawName = ''
  /** Called for each prefix that is declared. */
  onBinding: ((prefix: string, uri: string) => void) | undefined
  private readonly bindings = new Map<string, string[]>([['xml', [XML_NAMESPACE]]])
  private readonly scopes: { depth: number; prefixes: string[] }[] = []
  private readonly textOnly: Set<string>

  constructor(private readonly scanner: Scanner) {
    scanner.kernel.setSymbol(Table.Prefixes, 'xml', 1)
    this.textOnly = new Set(scanner.options.textOnly)
    for (const name of this.textOnly) this.watch(toBytes(name))
  }

  /** Has the kernel stop at every start tag with this name, given as a byte string. */
  watch(name: string): void {
    const { kernel } = this.scanner
    const everyTag = -1
    if (!kernel.setSymbol(Table.Watched, localPart(name), 1)) kernel.words[Slot.Watching] = everyTag
    else kernel.words[Slot.Watching] ||= 1
  }

  /** Reviews the start tag whose end the kernel has reached. */
  reviewTag(): Fault | undefined {
    const { scanner } = this
    let answer = Review.Done
    if (scanner.checksNesting) {
      const outcome = scanner.entities.applyAttributeList()
      if (outcome !== 'complete') return outcome === 'extended' ? undefined : outcome
      const declared = new Map<string, string>()
      const fault = this.readDeclarations(declared) ?? this.checkPrefixes(declared)
      if (fault) return fault
      if (declared.size > 0) answer |= this.openScope(declared)
    }
    if (this.textOnly.size > 0) {
      const { qualified, local } = scanner.tape.name(scanner.ready)
      if (this.textOnly.has(qualified) || this.textOnly.has(local)) {
        answer |= Review.Raw
        this.rawName = scanner.tagName
      }
    }
    scanner.kernel.words[Slot.Reviewed] = answer
    return undefined
  }

  /** Forgets the prefixes of elements that have ended. */
  closeScopes(): void {
    const { scopes, bindings, scanner } = this
    while (scopes.length > 0 && scopes[scopes.length - 1].depth > scanner.depth) {
      for (const prefix of scopes.pop()?.prefixes ?? []) {
        const uris = bindings.get(prefix) as string[]
        uris.pop()
        if (uris.length > 0) continue
        bindings.delete(prefix)
        scanner.kernel.setSymbol(Table.Prefixes, toBytes(prefix), 0)
      }
    }
  }

  private openScope(declared: Map<string, string>): Review {
    for (const [prefix, uri] of declared) {
      const uris = this.bindings.get(prefix)
      if (uris) uris.push(uri)
      else {
        this.bindings.set(prefix, [uri])
        this.scanner.kernel.setSymbol(Table.Prefixes, toBytes(prefix), 1)
      }
      this.onBinding?.(prefix, uri)
    }
    this.scopes.push({ depth: this.scanner.depth + 1, prefixes: [...declared.keys()] })
    return Review.OpensScope
  }

  private readDeclarations(declared: Map<string, string>): Fault | undefined {
    const { tape, ready, tokensEnd } = this.scanner
    for (let token = ready + Word.Count; token < tokensEnd; token += Word.Count) {
      if (!tape.has(token, Head.Declares)) continue
      const prefix = declaredPrefix(tape.name(token))
      const uri = tape.value(token)
      const message = illegalBinding(prefix, uri)
      if (message) return { code: 'BAD_NAMESPACE', message, at: tape.start(token) }
      if (prefix !== '') declared.set(prefix, uri)
    }
    return undefined
  }

  private checkPrefixes(declared: Map<string, string>): Fault | undefined {
    const { tape, ready, tokensEnd, options } = this.scanner
    if (options.isExcerpt) return undefined
    const undeclared = new Set<string>()
    const expandedNames = new Set<string>()
    let at = 0
    for (let token = ready; token < tokensEnd; token += Word.Count) {
      if (!tape.has(token, Head.Prefixed) || (token > ready && tape.has(token, Head.Declares))) continue
      const { prefix, local, qualified } = tape.name(token)
      const uri = declared.get(prefix) ?? this.bindings.get(prefix)?.at(-1)
      const bad = (message: string): Fault => ({ code: 'BAD_NAMESPACE', message, at: tape.start(token) })
      if (prefix === 'xmlns') return bad('An element cannot have the prefix xmlns')
      if (uri === undefined) {
        undeclared.add(prefix)
        at ||= tape.start(token)
      } else if (token > ready && expandedNames.size === expandedNames.add(`${local} ${uri}`).size) {
        return bad(`The attribute ${abridge(qualified)} is given twice, under two prefixes`)
      }
    }
    if (undeclared.size === 0) return undefined
    const message = `The prefix ${abridge([...undeclared].join(', '))} is not declared`
    return { code: 'UNDECLARED_PREFIX', message, at, names: [...undeclared].map(toBytes) }
  }
}
