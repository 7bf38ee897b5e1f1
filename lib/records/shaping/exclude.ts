import { onTape, without } from '../../elements/views.js'
import { parseField } from '../../paths/parse.js'
import { findAttribute, follow } from '../../paths/step-matching.js'
import type { FieldPath, Namespaces } from '../../paths/syntax.js'
import type { ElementView } from '../../splitter/element-view.js'

/** Applies `exclude` to a record: to its element before it is mapped, and to keys that come from elsewhere. */
export class Excluder {
  /** The paths that no record has had. */
  readonly unmatched: Set<string>
  private readonly paths: [source: string, paths: FieldPath[]][]

  constructor(
    private readonly sources: readonly string[],
    namespaces: Namespaces | undefined,
  ) {
    this.paths = sources.map((source) => [
      source,
      parseField(source, 'exclude', namespaces).filter(({ up }) => up === 0),
    ])
    this.unmatched = new Set(sources)
  }

  apply(view: ElementView): ElementView {
    const { tape, token: open, scope: outer } = view
    const dropped = new Set<number>()
    for (const [source, paths] of this.paths) {
      for (const { steps, take } of paths) {
        for (const { token, scope } of follow(steps, tape, open, outer)) {
          const found =
            typeof take === 'object'
              ? findAttribute(tape, token, take, scope)
              : take === 'text' && token !== open
                ? token
                : -1
          if (found >= 0) this.unmatched.delete(source)
          if (found >= 0) dropped.add(found)
        }
      }
    }
    return dropped.size === 0 ? view : onTape(view, without(tape, open, dropped))
  }

  /** Whether any of the paths has a step with a local name. */
  mentions(local: string): boolean {
    return this.sources.some((source) => source.split(/[/@]/).includes(local))
  }

  /** Whether a key is an excluded path, or lies below one. */
  excludes(key: string): boolean {
    const source = this.sources.find((path) => key === path || (key.startsWith(`${path}/`) && path !== '.'))
    if (source !== undefined) this.unmatched.delete(source)
    return source !== undefined
  }
}
