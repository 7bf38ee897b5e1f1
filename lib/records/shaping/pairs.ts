import { UsageError } from '../../core/errors.js'
import { onTape } from '../../elements/views.js'
import { nextToken } from '../../parser/index.js'
import { parseElementPath } from '../../paths/parse.js'
import { childElements, isSelective, matchesName } from '../../paths/step-matching.js'
import type { Namespaces, NameTest } from '../../paths/syntax.js'
import type { ElementView } from '../../splitter/element-view.js'
import { isBlank } from '../../text/characters.js'
import { printable } from '../../text/printable.js'
import { rebuild } from './rebuild.js'

/** In a property list these are empty values, where `<true/>` stands for its name. */
const CONTAINERS = /^(?:string|data|array|dict)$/
const LONGEST_NAME = 1000

/** Applies `pairs`: at any depth, each key element gives its text as the name of the sibling after it. */
export class PairNamer {
  hasMatched = false
  private readonly key: NameTest

  constructor(
    readonly source: string,
    namespaces: Namespaces | undefined,
  ) {
    const [step, other] = parseElementPath(source, 'pairs', namespaces)
    if (other || isSelective(step))
      throw new UsageError(`pairs takes the name of an element, such as key, not ${printable(source)}`)
    this.key = step.name
  }

  apply(view: ElementView): ElementView {
    const { tape } = view
    const isKey = (token: number): boolean => matchesName(this.key, tape.name(token))
    /** The values that have been given a name. */
    const named = new Set<number>()
    const rebuilt = rebuild(tape, view.token, (builder, open, copy) => {
      const own = tape.name(open).qualified
      if (named.has(open) && tape.close(open) === nextToken(open) && !CONTAINERS.test(own)) builder.text(own, own)
      const children = childElements(tape, open)
      const names = new Map<number, string>()
      const used = new Set<number>()
      children.forEach((key, index) => {
        const name = isKey(key) ? tape.text(key) : ''
        const value = children[index + 1] as number | undefined
        if (isBlank(name) || name.length > LONGEST_NAME || value === undefined || isKey(value)) return
        names.set(value, name)
        named.add(value)
        // A key that holds more than its text stays.
        if (tape.content(key) === nextToken(key) && tape.shape(key) === 'leaf') used.add(key)
      })
      this.hasMatched ||= names.size > 0
      for (let child = tape.content(open); child < tape.close(open); child = tape.nextSibling(child))
        if (!used.has(child)) copy(child, names.get(child))
      return true
    })
    return onTape(view, rebuilt)
  }
}
