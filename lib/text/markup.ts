// The elements that mark up prose, in HTML, JATS, DocBook, TEI and the like.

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

/** What an element with a local name does if it lies in prose. Anywhere else it is a field, whatever its name. */
export function markupNamed(local: string): Markup {
  return MARKUP.get(local.toLowerCase()) ?? Markup.None
}

const VOID = /^(?:br|hr|img|wbr)$/i
const TEXT_MARKUP =
  /^(?:a|b|i|u|s|p|em|strong|span|div|font|sub|sup|small|big|tt|pre|center|blockquote|h[1-6]|ul|ol|li|dl|dt|dd|table|tbody|thead|tr|td|th)$/i

/** Whether HTML has an element of this name that never has an end tag. Names that data uses too, such as `link`, do not count. */
export function isVoidHtml(name: string): boolean {
  return VOID.test(name)
}

/** Whether a name is one of those with which HTML marks up a text. */
export function isHtmlMarkup(name: string): boolean {
  return VOID.test(name) || TEXT_MARKUP.test(name)
}
