// The elements that mark up prose, in HTML, JATS, DocBook, TEI and the like.
import { PIVOT_NAMESPACE, type Step } from './path.js'

/** What an element does to the text around it, as bits. */
export const enum Markup {
  None = 0,
  /** It only formats its text. */
  Formatting = 1,
  /** It separates words, as a line break or a block does. */
  Break = 2,
  Raised = 4,
  Lowered = 8,
}

const NAMES: [Markup, string][] = [
  [
    Markup.Formatting,
    'b i u s em strong sub sup sup2 sub2 inf br tt sc small big span italic bold underline emphasis hi lb',
  ],
  [Markup.Break, 'br lb break hr p para simpara div blockquote pre h1 h2 h3 h4 h5 h6 l lg'],
  [Markup.Break, 'ul ol dl li dt dd list item list-item listitem table tr td th'],
  [Markup.Raised, 'sup sup2 superscript'],
  [Markup.Lowered, 'sub sub2 inf subscript'],
]

const MARKUP = new Map<string, Markup>()
for (const [markup, names] of NAMES)
  for (const name of names.split(' ')) MARKUP.set(name, markup | (MARKUP.get(name) ?? 0))

/** What an element does if it lies in prose. Anywhere else it is a field, whatever its name. */
export function markupOf({ name, namespace, isAttribute }: Step): Markup {
  return isAttribute || namespace === PIVOT_NAMESPACE ? Markup.None : markupNamed(name)
}

/** The same for an element with a local name. */
export function markupNamed(local: string): Markup {
  return MARKUP.get(local.toLowerCase()) ?? Markup.None
}

/** Whether an element only formats its text, if it lies in prose. */
export function isFormatting(step: Step): boolean {
  return (markupOf(step) & Markup.Formatting) !== 0
}
