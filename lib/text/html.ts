// For HTML inside a field.
import dependencies from './dependencies.cjs'

const NO_TAG =
  /<(?!\/?[A-Za-z][\w:-]*(?:\/?>|\s[^<>]*>|\s(?:[^<>"']|"[^"<]*"|'[^'<]*')*>)|!--|!\[CDATA\[|!doctype\s[^<>]*>|\?[^<>]*\?>)/gi
const TAG = /<\/?([A-Za-z][\w:-]*)(?:(?:[^<>=]|=\s*(?:"[^"<]*"|'[^'<]*'|(?![\s"'])))*>|[^<>]*>)/g
const HIDDEN = /<!--[^]*?(?:-->|$)|<(script|style)(?=[\s>])[^]*?(?:<\/\1\s*>|$)|<!doctype\s[^<>]*>/gi
const CDATA = /<!\[CDATA\[([^]*?)(?:\]\]>|$)/g
const BREAKS = /^(?:br|p|div|li|tr|h[1-6]|hr|blockquote|pre|table|ul|ol|dt|dd|section|article)$/

/** Decodes HTML's named and numeric references, once. A name counts only with its semicolon. */
export function decodeEntities(text: string): string {
  return text.includes('&') ? dependencies.entities().decodeHTMLStrict(text) : text
}

/**
 * The text of an HTML fragment: no tags, comments, scripts or styles, entities decoded, and a line break between
 * blocks. Text without tags comes back unchanged. The result is plain text, and must be escaped to go into a page.
 */
export function stripTags(html: string): string {
  if (!html.replace(NO_TAG, '').includes('<')) return html
  // sax is shown only bare tags and text: it guesses at a stray < or =, decodes entities by its own table, and keeps end tags
  // that close nothing as text.
  const plain = html
    .replace(HIDDEN, '')
    .replace(CDATA, (_, content: string) => content.replaceAll('&', '&amp;').replaceAll('<', '&lt;'))
    .replace(NO_TAG, '&lt;')
    .replaceAll('&', '&amp;')
    .replace(TAG, '<$1>')
  const parser = dependencies.sax().parser(false, { lowercase: true })
  let text = ''
  let gap = ''
  parser.ontext = (piece) => {
    text += (text === '' || /^\s/.test(piece) || /\s/.test(text.slice(-1)) ? '' : gap) + piece
    gap = ''
  }
  parser.onopentag = ({ name }) => (gap = BREAKS.test(name) ? '\n' : gap || (name === 'td' || name === 'th' ? ' ' : ''))
  parser.onerror = () => parser.resume()
  parser.write(`<html>${plain}`).close()
  return decodeEntities(text)
}
