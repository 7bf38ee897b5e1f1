import { literalPattern } from '../text/byte-strings.js'

/**
 * The source of a pattern for the start of a document with this root: a download that was cut off and begun again has one in
 * its middle.
 */
export function restartPattern(root: string): string {
  return String.raw`<\?xml\s[^<>]{0,200}>(?:\s*<[!?][^<>]{0,200}>){0,4}\s*<${literalPattern(root)}[\s>]`
}
