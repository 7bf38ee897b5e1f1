// Which of an ancestor's values reach the output, and so are not left out.
import { getOrMake } from '../core/objects.js'
import { isTextOrSection, Kind, nextToken, type Tape } from '../parser/index.js'
import { childElements, findAttribute, follow } from '../paths/step-matching.js'
import type { FieldPath } from '../paths/syntax.js'
import { ancestorElement } from './ancestor-element.js'
import type { Ancestor } from './element-view.js'
import { isValueAttribute, type CountedPath, type LeftOutCounter } from './left-out.js'
import type { OpenAncestor } from './open-ancestor.js'

/** What a job's records need of their ancestors. */
export interface AncestorNeeds {
  /** The paths that start with `../`. */
  paths: readonly FieldPath[]
  /** Whether they take all attributes and single children, as the `ancestors` option does. */
  takesSingles: boolean
}

/** The tokens of an ancestor's element that are taken: attributes, texts, and elements with all the text in them. */
function takenTokens(ancestor: Ancestor, up: number, { paths, takesSingles }: AncestorNeeds, tape: Tape): Set<number> {
  const taken = new Set<number>()
  const takeRange = (from: number, to: number, isTaken: (token: number) => boolean): void => {
    for (let token = from; token < to; token = nextToken(token)) if (isTaken(token)) taken.add(token)
  }
  for (const { steps, take } of paths.filter((path) => path.up === up)) {
    for (const { token, scope } of follow(steps, tape, 0, ancestor.scope)) {
      if (typeof take === 'object') taken.add(findAttribute(tape, token, take, scope))
      else if (take === 'ownText')
        for (let own = tape.content(token); own < tape.close(token); own = tape.nextSibling(own)) taken.add(own)
      else if (take !== 'name')
        takeRange(tape.content(token), tape.close(token), (one) => take === 'markup' || tape.isText(one))
    }
  }
  if (!takesSingles) return taken
  takeRange(0, tape.content(0), () => true)
  for (const child of childElements(tape, 0))
    if (ancestor.children.get(tape.name(child).qualified)?.length === 1) takeRange(child, tape.close(child), () => true)
  return taken
}

/** Takes the values that records use off the count of those left out, each once. */
export class UsedValues {
  private readonly seen = new WeakMap<Ancestor, number>()
  /** By the tape that an ancestor's start tag or child was copied to. */
  private readonly used = new WeakMap<Tape, Set<number>>()

  constructor(
    private readonly needs: AncestorNeeds,
    private readonly counter: LeftOutCounter,
  ) {}

  /** Notes that a record begins inside an element. */
  note(parent: OpenAncestor, view: Ancestor | undefined): void {
    for (
      let up = 1, level = parent, ancestor = view;
      ancestor;
      up++, level = level.parent as OpenAncestor, ancestor = ancestor.parent
    ) {
      if (this.seen.get(ancestor) === up) continue
      this.seen.set(ancestor, up)
      if (this.needs.takesSingles || this.needs.paths.some((path) => path.up === up))
        this.subtract(ancestor, up, level.counted)
    }
  }

  private subtract(ancestor: Ancestor, up: number, top: CountedPath): void {
    const tape = ancestorElement(ancestor)
    const taken = takenTokens(ancestor, up, this.needs, tape)
    const parts = [ancestor.tag, ...[...ancestor.children.values()].flat()]
    const stack = [{ counted: top, scope: ancestor.scope }]
    let part = 0
    let first = 0
    let isInText = false
    for (let token = nextToken(0); token < tape.close(0); token = nextToken(token)) {
      const kind = tape.kind(token)
      const { counted, scope } = stack[stack.length - 1]
      if (kind === Kind.Open && stack.length === 1) {
        part = part + 1
        first = token
      }
      if (kind === Kind.Open)
        stack.push({
          counted: this.counter.below(counted, tape.name(token).qualified),
          scope: scope.enter(tape, token),
        })
      else if (kind === Kind.Close) stack.pop()
      const isValue: boolean =
        kind === Kind.Attribute
          ? isValueAttribute(tape, token, scope)
          : !isInText && tape.isText(token) && !tape.isBlank(token)
      isInText = isTextOrSection(kind) && (isInText || isValue)
      const used = getOrMake(this.used, parts[part], () => new Set<number>())
      if (!isValue || !taken.has(token) || used.has(token - first)) continue
      used.add(token - first)
      this.counter.below(counted, kind === Kind.Attribute ? `@${tape.name(token).qualified}` : '#text').count--
    }
  }
}
