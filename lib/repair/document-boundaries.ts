// Finds where, in documents that lie end to end, one in another encoding begins.
import { Byte } from '../text/ascii.js'
import { canonical } from './encodings.js'

/** How much is kept of the bytes before a declaration, to see what they are. */
const LOOK_BACK = 4096
const LONGEST_DECLARATION = 256
const UTF8_BOM = '\xef\xbb\xbf'
const AFTER_DOCUMENT = /(?:<\/[^<>]+>|\/>|-->)[^<>]*$/

/** The start of a document, and the encoding that it has or declares. */
export interface DocumentStart {
  index: number
  encoding: string
}

function wideStart(bytes: Buffer, mark: number): DocumentStart {
  const spells = (text: string, at: number): boolean =>
    at >= 0 && bytes.toString('latin1', at, at + text.length) === text
  if (spells('\xff\xfe', mark - 4)) return { index: mark - 4, encoding: 'utf16le' }
  if (spells('\xfe\xff\0', mark - 5)) return { index: mark - 5, encoding: 'utf16be' }
  return { index: mark - 2, encoding: 'utf16' }
}

/**
 * The next XML declaration from an index on that is not in the `current` encoding. Its encoding is `''` if the bytes end too
 * soon to tell.
 */
export function findForeignDeclaration(bytes: Buffer, from: number, current: string): DocumentStart | undefined {
  // The question mark is the rarest byte of `<?xml`, and one byte is found fastest.
  for (let mark = from; (mark = bytes.indexOf(Byte.Question, mark + 1)) >= 0;) {
    const isWide = bytes[mark - 1] === 0 && bytes[mark - 2] === Byte.Less
    if (bytes[mark - 1] !== Byte.Less && !isWide) continue
    const raw = bytes.toString('latin1', mark, mark + LONGEST_DECLARATION)
    const text = isWide ? raw.replaceAll('\0', '') : raw
    if (!'?xml '.startsWith(text.slice(0, 5).replace(/[\t\r\n]/, ' '))) continue
    const hasBom = bytes.toString('latin1', Math.max(mark - 4, 0), mark - 1) === UTF8_BOM
    const start = isWide ? wideStart(bytes, mark) : { index: mark - (hasBom ? 4 : 1), encoding: 'utf8' }
    if (!text.includes('>') && raw.length < LONGEST_DECLARATION) return { ...start, encoding: '' }
    const label = isWide || hasBom ? undefined : /^[^>]*?encoding\s*=\s*["']?([^\s"'?>]+)/.exec(text)?.[1]
    const encoding = label === undefined || /^utf-?(?:16|32)/i.test(label) ? start.encoding : canonical(label)
    if (!current.startsWith(encoding) && start.index >= from) return { index: start.index, encoding }
  }
  return undefined
}

/** Cuts an input before each declaration that follows a document and changes the encoding. */
export class DocumentBoundaries {
  /** The last bytes that went on, and after them those that wait. */
  private before: Buffer = Buffer.alloc(0)
  private held: Buffer = Buffer.alloc(0)

  get isHolding(): boolean {
    return this.held.length > 0
  }

  /** Gives the bytes up to the first boundary, and if there is one the `rest` from there. */
  split(chunk: Buffer, current: string, isLast: boolean): { bytes: Buffer; rest?: Buffer } {
    const all = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk
    let found = findForeignDeclaration(all, 0, current)
    while (found && (found.encoding === '' ? isLast : !this.followsDocument(all.subarray(0, found.index))))
      found = findForeignDeclaration(all, found.index + UTF8_BOM.length + 2, current)
    const unfinished = isLast
      ? 0
      : (/(?:\xef(?:\xbb\xbf?)?|\xff\xfe?|\xfe(?:\xff\0?)?)?(?:<\0?)?$/.exec(
          all.toString('latin1', Math.max(all.length - 5, 0)),
        )?.[0].length ?? 0)
    const bytes = all.subarray(0, found?.index ?? all.length - unfinished)
    const rest = found?.encoding ? all.subarray(bytes.length) : undefined
    this.held = rest ? Buffer.alloc(0) : Buffer.from(all.subarray(bytes.length))
    this.notePassed(bytes)
    return { bytes, rest }
  }

  /** Notes bytes that have gone on. */
  notePassed(bytes: Buffer): void {
    this.before = this.lastBytes(bytes)
  }

  private lastBytes(bytes: Buffer): Buffer {
    return Buffer.concat([
      this.before.subarray(Math.max(this.before.length + bytes.length - LOOK_BACK, 0)),
      bytes.subarray(-LOOK_BACK),
    ])
  }

  /** A declaration after a start tag, or in a CDATA section, belongs to a document inside a field. */
  private followsDocument(bytes: Buffer): boolean {
    const text = this.lastBytes(bytes).toString('latin1').replaceAll('\0', '')
    return (
      AFTER_DOCUMENT.test(text.slice(-512)) &&
      text.lastIndexOf('<![CDATA[') <= text.lastIndexOf(']]>') &&
      text.lastIndexOf('<!--') <= text.lastIndexOf('-->')
    )
  }
}
