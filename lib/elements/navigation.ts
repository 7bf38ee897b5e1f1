// Follows paths from an element, for `find`, `findAll` and `value`.
import { UsageError } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { parseField } from '../paths/parse.js'
import { follow } from '../paths/step-matching.js'
import type { FieldPath, Namespaces } from '../paths/syntax.js'
import { ancestorElement, checkKept } from '../splitter/ancestor-element.js'
import type { ElementView } from '../splitter/element-view.js'
import { printable } from '../text/printable.js'
import { takeField } from './readable-text.js'
import { isNil } from './views.js'

const MAX_CACHED = 256
const parsed = new Map<string, FieldPath[]>()

function pathsOf(path: string, namespaces: Namespaces | undefined): FieldPath[] {
  if (typeof path !== 'string') throw new UsageError('A path is a string')
  if (parsed.size >= MAX_CACHED) parsed.clear()
  return namespaces ? parseField(path, 'path', namespaces) : getOrMake(parsed, path, () => parseField(path, 'path'))
}

/** The tokens of the elements at a path, in document order. */
export function findTokens({ tape, token, scope }: ElementView, path: string, namespaces?: Namespaces): number[] {
  const paths = pathsOf(path, namespaces)
  if (paths.some(({ up, take }) => up > 0 || take !== 'text'))
    throw new UsageError(`find takes a path to elements inside this one, not ${printable(path)}; value takes any path`)
  const tokensAt = ({ steps }: FieldPath): number[] => follow(steps, tape, token, scope).map((found) => found.token)
  return paths.length === 1
    ? tokensAt(paths[0])
    : [...new Set(paths.flatMap(tokensAt))].sort((left, right) => left - right)
}

/** The first value at a path, or null if there is none or it is nil. */
export function firstValue(view: ElementView, path: string, namespaces?: Namespaces): string | null {
  for (const { up, steps, take } of pathsOf(path, namespaces)) {
    let ancestor = view.parent
    for (let level = 1; level < up; level++) ancestor = ancestor?.parent
    if (up > 0 && ancestor && steps.length > 0) checkKept(ancestor, steps[0])
    const start = up === 0 ? view : ancestor && { tape: ancestorElement(ancestor), token: 0, scope: ancestor.scope }
    if (!start) continue
    for (const { token, scope } of follow(steps, start.tape, start.token, start.scope)) {
      const value = takeField(take, start.tape, token, scope)
      if (value !== undefined)
        return typeof take === 'string' && take !== 'name' && isNil(start.tape, token, scope) ? null : value
    }
  }
  return null
}
