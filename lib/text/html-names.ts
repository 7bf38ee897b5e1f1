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
