import { getOrMake } from '../core/objects.js'
import { TapeBuilder, type Tape } from '../parser/index.js'
import type { Ancestor } from './element-view.js'

const elements = new WeakMap<Ancestor, Tape>()

/** An ancestor as an element that holds the children which were kept. */
export function ancestorElement(ancestor: Ancestor): Tape {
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
