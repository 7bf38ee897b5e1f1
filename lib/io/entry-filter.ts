// Decides which of the files in a folder, and of the members of an archive, are read.
import { ARCHIVE_NAME, COMPRESSED_NAME } from './compression/formats.js'
import type { Entry } from './entry.js'
import { expandBraces, matcherFor } from './file-pattern.js'

/** What operating systems and editors leave in folders and archives, and this package's own unfinished files. */
const LITTER =
  /(?:^|\/)(?:(?:__MACOSX|\$RECYCLE\.BIN|System Volume Information|\.Trash(?:es|-\d+)?|\.Spotlight-V100|\.fseventsd|\.AppleDouble|\.git|\.[^/]*\.partial)\/|(?:\._[^/]*|~\$[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini|\.[^/]*\.partial|[^/]*~)$)/i
/** Schemas and stylesheets, backups, and downloads that are under way. */
const AUXILIARY =
  /\.(?:xsd|dtd|rng|sch|wsdl|xslt?|bak|backup|old|orig|save|sw[op]|te?mp|part|partial|filepart|crdownload|download)$|(?:^|\/)#[^/]*#$/i
const AUXILIARY_ROOT =
  /<(?:\w+:)?(?:schema|stylesheet|transform)\s[^>]*www\.w3\.org\/(?:2001\/XMLSchema|1999\/XSL\/Transform)["']/
const HIDDEN = /(?:^|\/)\.[^./]/
const NAMES = { xml: /\.xml$/i, json: /\.(?:json|jsonl|ndjson)$/i }
const XML_START = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z_\x80-\xff][^\s<>/]*[\s/>])/
const WEB_PAGE = /^[^<]*(?:<!--[^]*?-->\s*)*<(?:!doctype\s+html|html)[\s>]/i
/** How many bytes tell whether a file is XML. */
export const SNIFFED_SIZE = 1024

/**
 * - `take`: it is read, whatever it holds.
 * - `search`: it is an archive by its name, and `include` chooses among its members.
 * - `sniff`: it is read if its first bytes are right.
 */
export type Choice = 'take' | 'search' | 'sniff' | 'ignore'

/** Chooses entries by their names and their first bytes. */
export class EntryFilter {
  private readonly patterns: { matches(path: string): boolean; namesKind: boolean; namesHidden: boolean }[] | undefined

  constructor(
    include: string | readonly string[] | undefined,
    private readonly kind: 'xml' | 'json',
  ) {
    this.patterns =
      include === undefined
        ? undefined
        : [include].flat().map((pattern) => {
            const globs = [pattern, `**/${pattern.replace(/^\.?\//, '')}`]
            const matches = matcherFor(globs.flatMap(expandBraces), true)
            return {
              matches: (path) => path === pattern || path.endsWith(`/${pattern}`) || matches(path),
              namesKind: !pattern.endsWith('*'),
              namesHidden: HIDDEN.test(pattern),
            }
          })
  }

  /** `isIncluded` says that the archive around it has matched `include`. */
  choose(
    { name = '', innerPath, isExcluded, isUnreadable, isNamed }: Omit<Entry, 'open'>,
    isIncluded: boolean,
  ): Choice {
    if (innerPath === undefined) return 'search'
    if (isExcluded || LITTER.test(innerPath)) return 'ignore'
    if (HIDDEN.test(innerPath) && !isNamed && !this.patterns?.some(({ namesHidden }) => namesHidden)) return 'ignore'
    // This is a folder that could not be listed.
    if (innerPath === '' || innerPath.endsWith('/')) return 'take'
    const plainName = innerPath.replace(COMPRESSED_NAME, '')
    const isArchive = ARCHIVE_NAME.test(innerPath)
    if (this.patterns && !isIncluded) {
      const match = this.patterns.find(({ matches }) => [innerPath, plainName, name].some((path) => matches(path)))
      if (!match) return isArchive ? 'search' : 'ignore'
      if (match.namesKind) return 'take'
    }
    if (isArchive || NAMES[this.kind].test(plainName)) return 'take'
    if (AUXILIARY.test(plainName)) return isNamed ? 'take' : 'ignore'
    return isUnreadable ? 'ignore' : 'sniff'
  }

  /** Whether the first bytes of a file with another name are those of a document. A web page, a schema and a stylesheet are none. */
  startsAsDocument(head: Buffer): boolean {
    const raw = head.toString('latin1', 0, SNIFFED_SIZE)
    const text = /^(?:\xff\xfe|\xfe\xff|<\0|\0<)/.test(raw) ? raw.replaceAll('\0', '') : raw
    return (
      this.kind === 'xml' &&
      XML_START.test(text) &&
      !WEB_PAGE.test(text) &&
      AUXILIARY_ROOT.exec(text)?.index !== text.search(/<\w/)
    )
  }
}
