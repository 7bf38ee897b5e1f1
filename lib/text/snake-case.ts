/** A path or a name in lower case with underscores: `customer/@postCode` gives `customer_post_code`. */
export function snakeCase(key: string): string {
  const words = key
    .replace(/(\p{Ll}|\p{Nd})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1$3_$2$4')
    .toLowerCase()
    .split(/[^\p{L}\p{M}\p{N}]+/u)
    .filter(Boolean)
    .join('_')
  return words === '' ? 'value' : /^\p{N}/u.test(words) ? `_${words}` : words
}
