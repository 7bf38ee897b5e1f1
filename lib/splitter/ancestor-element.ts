import { XmlError } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { TapeBuilder, type Scope, type Tape } from '../parser/index.js'
import { childElements } from '../paths/step-matching.js'
import type { Step } from '../paths/syntax.js'
import type { Ancestor, ElementView } from './element-view.js'

const NO_TAPES: readonly Tape[] = []
const NO_NAMES: ReadonlySet<string> = new Set()
const elements = new WeakMap<Ancestor, Tape>()

/** An element that is in memory, as the parent of its children. It is copied only if a path climbs to it. */
class WholeAncestor implements Ancestor {
  readonly replaced = NO_TAPES
  readonly dropped = NO_NAMES
  private copy: Tape | undefined
  private byName: Map<string, Tape[]> | undefined

  constructor(
    private readonly view: ElementView,
    readonly scope: Scope,
  ) {}

  get parent(): Ancestor | undefined {
    return this.view.parent
  }

  get tag(): Tape {
    return this.view.tape.copyTag(this.view.token, this.view.tape.close(this.view.token))
  }

  get whole(): Tape {
    return (this.copy ??= this.view.tape.copy(this.view.token))
  }

  get children(): Map<string, Tape[]> {
    if (this.byName) return this.byName
    const { tape, token: open } = this.view
    const byName = new Map<string, Tape[]>()
    for (const token of childElements(tape, open))
      getOrMake(byName, tape.name(token).qualified, () => []).push(tape.copy(token))
    return (this.byName = byName)
  }
}

/** An element as the parent of its children. `scope` is the one inside it. */
export function ancestorOf(view: ElementView, scope: Scope): Ancestor {
  return new WholeAncestor(view, scope)
}

/** An ancestor as an element that holds the children which were kept. */
export function ancestorElement(ancestor: Ancestor): Tape {
  if (ancestor instanceof WholeAncestor) return ancestor.whole
  const { tag, children } = ancestor
  if (children.size === 0) return tag
  return getOrMake(elements, ancestor, () => {
    const builder = new TapeBuilder()
    const open = builder.openLike(tag, 0)
    builder.enter(open)
    for (const child of [...children.values()].flat()) builder.copy(child, 0, child.nextSibling(0))
    builder.close(open, tag.name(0).qualified)
    return builder.build()
  })
}

/** Fails if a step from an ancestor could lead to a child that was not kept. */
export function checkKept({ dropped }: Ancestor, step: Step): void {
  if (dropped.has('*') || dropped.has(step.name.local ?? '*') || (step.depth && dropped.size > 0))
    throw new XmlError('ANCESTOR_TOO_LARGE', `The ancestor's child ${step.source} was not kept`)
}
