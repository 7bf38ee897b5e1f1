// Keys have prefixes, but a prefix is only a document's own name for a namespace. The first that a run meets is kept.
import { getOrMake, numbered } from '../../core/objects.js'
import { onTape } from '../../elements/views.js'
import { declaredPrefix, Kind, nextToken, Scope, TapeBuilder, XSI_NAMESPACE, type Tape } from '../../parser/index.js'
import type { ElementView } from '../../splitter/element-view.js'

/** The prefix that keys have for each namespace. Attributes cannot use the empty one, so theirs is under `@` and the namespace. */
export type ChosenPrefixes = Map<string, string>

const MAX_NAMESPACES = 10_000

/** Whether a part of a job has given each namespace the prefix that the job has for it, if it has one. */
export function agreesWith(chosen: ChosenPrefixes, part: Iterable<[string, string]>): boolean {
  return [...part].every(([uri, prefix]) => (chosen.get(uri) ?? prefix) === prefix)
}

/** Gives the names in records one prefix for each namespace. */
export class PrefixUnifier {
  /** The last scope around a record in which every prefix was the chosen one. */
  private settledScope = Scope.top

  constructor(readonly chosen: ChosenPrefixes = new Map()) {}

  clear(): void {
    if (this.chosen.size > 0) this.chosen.clear()
    this.settledScope = Scope.top
  }

  /** Whether the records in a scope need no look, unless they declare a namespace themselves. */
  isSettled(scope: Scope): boolean {
    if (scope === this.settledScope) return true
    for (const [prefix, uri] of scope.all()) if (!this.isChosen(prefix, uri)) return false
    this.settledScope = scope
    return true
  }

  /** Chooses the prefixes that an element brings, and tells whether any of its names has another than the chosen one. */
  needsRenaming(view: ElementView): boolean {
    const own = declarationsIn(view.tape, view.token)
    if (this.isSettled(view.scope) && own.every(([prefix, uri]) => this.isChosen(prefix, uri))) return false
    let differs = false
    this.walk(view, (token, scope) => {
      if (scope && this.prefixFor(view.tape, token, scope) !== view.tape.name(token).prefix) differs = true
    })
    // Later records may use what this one only declares, and they are not looked at.
    const declared = [...view.scope.all(), ...own]
    const prefixes = new Map<string, Set<string>>()
    for (const [prefix, uri] of declared) getOrMake(prefixes, uri, () => new Set()).add(prefix)
    for (const [prefix, uri] of declared) if (prefixes.get(uri)?.size === 1) this.choose(uri, prefix, view.scope)
    return differs
  }

  /** A copy of an element with the chosen prefixes. Each tag declares those that it has. */
  rename(view: ElementView): ElementView {
    const { tape } = view
    const builder = new TapeBuilder()
    const open: { token: number; name: string }[] = []
    this.walk(view, (token, scope) => {
      const kind = tape.kind(token)
      if (kind === Kind.Open) {
        const { name, attributes } = this.startTagOf(tape, token, scope as Scope)
        open.push({ token: builder.open(name, attributes), name })
        builder.enter(open[open.length - 1].token)
      } else if (kind === Kind.Close) {
        const element = open.pop() as (typeof open)[number]
        builder.close(element.token, element.name)
      } else if (kind !== Kind.Attribute) builder.copy(tape, token, nextToken(token))
    })
    return onTape(view, builder.build())
  }

  private isChosen(prefix: string, uri: string): boolean {
    return uri === '' || this.chosen.get(uri) === prefix
  }

  /** Visits each token. One with a name gets the scope of that name. */
  private walk({ tape, token: top, scope }: ElementView, visit: (token: number, scope?: Scope) => void): void {
    const scopes = [scope]
    for (let token = top, close = tape.close(top); token <= close; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Open) scopes.push(scopes[scopes.length - 1].enter(tape, token))
      else if (kind === Kind.Close) scopes.pop()
      const isName = kind === Kind.Open || (kind === Kind.Attribute && !tape.isDeclaration(token))
      visit(token, isName ? scopes[scopes.length - 1] : undefined)
    }
  }

  private prefixFor(tape: Tape, token: number, scope: Scope): string {
    const { prefix, local } = tape.name(token)
    const uri = scope.namespaceOf(tape, token)
    if (uri === '' || prefix === 'xml' || (local === 'nil' && uri === XSI_NAMESPACE)) return prefix
    const chosen = this.choose(uri, prefix, scope)
    return chosen === '' && tape.kind(token) === Kind.Attribute ? this.choose(`@${uri}`, prefix, scope) : chosen
  }

  /** The versions of a format share a prefix, and so their keys. Two namespaces side by side never do. */
  private choose(uri: string, written: string, scope: Scope): string {
    const known = this.chosen.get(uri)
    if (known !== undefined || this.chosen.size >= MAX_NAMESPACES) return known ?? written
    const taken = [...scope.all().values()].map((other) => this.chosen.get(other))
    const prefix = numbered(written, (candidate) => taken.includes(candidate))
    this.chosen.set(uri, prefix)
    return prefix
  }

  private startTagOf(tape: Tape, open: number, scope: Scope): { name: string; attributes: Map<string, string> } {
    const attributes = new Map<string, string>()
    const nameOf = (token: number): string => {
      const prefix = this.prefixFor(tape, token, scope)
      if (prefix !== 'xml' && (prefix !== '' || token === open))
        attributes.set(prefix === '' ? 'xmlns' : `xmlns:${prefix}`, scope.namespaceOf(tape, token))
      return prefix === '' ? tape.name(token).local : `${prefix}:${tape.name(token).local}`
    }
    const name = nameOf(open)
    for (let token = nextToken(open); tape.kind(token) === Kind.Attribute; token = nextToken(token))
      if (!tape.isDeclaration(token))
        attributes.set(
          numbered(nameOf(token), (one) => attributes.has(one)),
          tape.value(token),
        )
    return { name, attributes }
  }
}

/** The prefixes and namespaces that an element and those within it declare. */
function declarationsIn(tape: Tape, open: number): [prefix: string, uri: string][] {
  const declared: [string, string][] = []
  for (let token = open, close = tape.close(open); token < close; token = nextToken(token))
    if (tape.isDeclaration(token) && tape.kind(token) === Kind.Attribute)
      declared.push([declaredPrefix(tape.name(token)), tape.value(token)])
  return declared
}
