// Letters whose stroke Unicode does not count as a separate mark.
const STROKED = 'ØøŁłĐđĦħŦŧƗɨ'
const PLAIN = 'OoLlDdHhTtIi'

/**
 * Takes the accents off Latin and Greek letters: `Crème brûlée` gives `Creme brulee`. Other scripts stay as they are,
 * since their marks make different letters.
 */
export function removeDiacritics(text: string): string {
  return text.replace(/(?:(?![\0-\x7f])[\p{sc=Latin}\p{sc=Greek}]|[A-Za-z](?=\p{Mn}))\p{Mn}*/gu, (letter) => {
    const bare = letter.normalize('NFD').replace(/\p{Mn}/gu, '')
    return PLAIN[STROKED.indexOf(bare)] ?? bare
  })
}
