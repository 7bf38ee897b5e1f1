// The part of a start tag's meaning that the kernel leaves to the host: namespaces, DTD defaults, and `textOnly`.
import { toBytes } from '../text/byte-strings.js'
import { truncate } from '../text/printable.js'
import type { Entities } from './entities.js'
import { Frame, Head, LocalPrefix, Size, Slot, Table, TagResolution, Word } from './memory-layout.js'
import { declaredPrefix, illegalBinding, XML_NAMESPACE } from './namespaces.js'
import type { ScanState } from './scan-state.js'
import type { Fault } from './token-handler.js'

/** Reviews start tags for a scanner, and keeps the prefixes that are in scope. */
export class StartTagResolver {
  /** The name of the `textOnly` element that is open, as a byte string. */
  textOnlyName = ''
  private onBinding: ((prefix: string, uri: string) => void) | undefined
  private readonly bindings = new Map<string, string[]>([['xml', [XML_NAMESPACE]]])
  private readonly scopes: { depth: number; prefixes: string[] }[] = []
  private readonly textOnly: Set<string>

  constructor(
    private readonly scanner: ScanState,
    private readonly entities: Entities,
  ) {
    scanner.kernel.setSymbol(Table.Prefixes, 'xml', 1)
    this.textOnly = new Set(scanner.options.textOnly)
    for (const name of this.textOnly) scanner.watchElement(toBytes(name))
  }

  /** Has a listener called at least once for each prefix with each of its namespaces. */
  reportBindings(listener: (prefix: string, uri: string) => void): void {
    this.onBinding = listener
    this.scanner.kernel.words[Slot.ReportsPrefixes] = 1
  }

  /** Reviews the start tag whose end the kernel has reached. */
  resolveTag(): Fault | undefined {
    const { scanner } = this
    let answer = TagResolution.Done
    if (scanner.checksNesting) {
      const outcome = this.entities.applyAttributeList()
      if (outcome !== 'complete') return outcome === 'extended' ? undefined : outcome
      this.takeOverPrefixes()
      const declared = new Map<string, string>()
      const fault = this.readDeclarations(declared) ?? this.checkPrefixes(declared)
      if (fault) return fault
      if (declared.size > 0) answer |= this.openScope(declared, scanner.depth + 1)
    }
    if (this.textOnly.size > 0) {
      const { qualified, local } = scanner.tape.name(scanner.ready)
      if (this.textOnly.has(qualified) || this.textOnly.has(local)) {
        answer |= TagResolution.TextOnly
        this.textOnlyName = scanner.tagName
      }
    }
    scanner.kernel.words[Slot.Resolution] = answer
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

  /** Takes the prefixes that the kernel keeps, as if it had reviewed the tags that declare them. */
  private takeOverPrefixes(): void {
    const { scanner } = this
    const { words, bytes } = scanner.kernel
    let depth = scanner.depth
    while (words[scanner.frameAt(depth) + Frame.LocalPrefixes] > 0) depth--
    for (let index = 0; ++depth <= scanner.depth;) {
      const frame = scanner.frameAt(depth)
      const declared = new Map<string, string>()
      for (; index < words[frame + Frame.LocalPrefixes]; index++) {
        const entry = (words[Slot.LocalPrefixes] + index * Size.LocalPrefix) >> 2
        const prefix = (entry + LocalPrefix.Count) << 2
        const uri = prefix + words[entry + LocalPrefix.Length]
        declared.set(
          bytes.toString('utf8', prefix, uri),
          bytes.toString('utf8', uri, uri + words[entry + LocalPrefix.UriLength]),
        )
      }
      words[frame + Frame.LocalPrefixes] = 0
      if (declared.size > 0) words[frame + Frame.OpensScope] = this.openScope(declared, depth)
    }
  }

  private openScope(declared: Map<string, string>, depth: number): TagResolution {
    for (const [prefix, uri] of declared) {
      const uris = this.bindings.get(prefix)
      if (uris) uris.push(uri)
      else {
        this.bindings.set(prefix, [uri])
        this.scanner.kernel.setSymbol(Table.Prefixes, toBytes(prefix), 1)
      }
      this.onBinding?.(prefix, uri)
    }
    this.scopes.push({ depth, prefixes: [...declared.keys()] })
    return TagResolution.OpensScope
  }

  private readDeclarations(declared: Map<string, string>): Fault | undefined {
    const { tape, ready, tokensEnd, kernel } = this.scanner
    for (let token = ready + Word.Count; token < tokensEnd; token += Word.Count) {
      if (!tape.has(token, Head.Declares)) continue
      const prefix = declaredPrefix(tape.name(token))
      const uri = tape.value(token)
      const message = illegalBinding(prefix, uri)
      if (message) return { code: 'BAD_NAMESPACE', message, at: tape.start(token) }
      if (prefix === '') continue
      declared.set(prefix, uri)
      if (this.onBinding)
        kernel.exports.setSymbol(Table.Declarations, tape.start(token), tape.end(token) - tape.start(token), 1)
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
        return bad(`The attribute ${truncate(qualified)} is given twice, under two prefixes`)
      }
    }
    if (undeclared.size === 0) return undefined
    const message = `The prefix ${truncate([...undeclared].join(', '))} is not declared`
    return { code: 'UNDECLARED_PREFIX', message, at, names: [...undeclared].map(toBytes) }
  }
}
