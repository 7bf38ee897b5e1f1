import { bytePattern, matchAt } from '../text/byte-strings.js'

/** A tag, as far as it can be told without parsing. */
export interface SkimmedTag {
  kind: 'start' | 'end' | 'empty' | 'declaration'
  name: string
  index: number
  end: number
}

const CLOSERS: Record<string, string> = { '<!--': '-->', '<![CDATA[': ']]>', '<?': '?>' }
const QUOTED_REST = /(?:[^<>"']|"[^"<]*"|'[^'<]*')*>/y
const ANY_REST = /[^<>]*>?/y
const tagPattern = (names: string): RegExp =>
  bytePattern(String.raw`(<\?xml\s)|(<!--|<!\[CDATA\[|<\?)|<(/?)(${names})(?=[\s/>])`, 'g')
const ANY_TAG = tagPattern('NAME')
/** A longer tag is taken to end at its first `>`, which keeps the regular expression's stack small. */
const LONGEST_QUOTED = 4096

/** Looks ahead for tags in input that may be damaged. It passes over comments, CDATA sections and instructions. */
export class TagSkimmer {
  private readonly pattern: RegExp
  /** The delimiter that ends the section being passed. */
  private closer: string | undefined

  /** `names` is the source of a pattern for the names of interest. */
  constructor(names?: string) {
    this.pattern = names === undefined ? ANY_TAG : tagPattern(names)
  }

  get isInSection(): boolean {
    return this.closer !== undefined
  }

  /** Forgets the section that it was in. */
  reset(): void {
    this.closer = undefined
  }

  /** The next tag in a byte string, which must not end inside a tag or a delimiter. */
  next(text: string, index: number): SkimmedTag | undefined {
    for (;;) {
      if (this.closer !== undefined && (index = text.indexOf(this.closer, index)) < 0) return undefined
      this.closer = undefined
      const found = matchAt(this.pattern, text, index)
      if (!found) return undefined
      const [whole, declaration, opener, slash, name = ''] = found
      index = found.index + whole.length
      if (opener) {
        this.closer = CLOSERS[opener]
        continue
      }
      const rest =
        (matchAt(QUOTED_REST, text.slice(index, index + LONGEST_QUOTED), 0) ?? matchAt(ANY_REST, text, index))?.[0] ??
        ''
      const kind = declaration ? 'declaration' : slash ? 'end' : rest.endsWith('/>') ? 'empty' : 'start'
      return { kind, name, index: found.index, end: index + rest.length }
    }
  }
}
