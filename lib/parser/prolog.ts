// The start of the input, XML declarations and DOCTYPEs.
import { Byte } from '../text/ascii.js'
import { bytePattern, lineEndsOf } from '../text/byte-strings.js'
import { isSpace } from '../text/characters.js'
import { INCOMPLETE } from './dtd-cursor.js'
import { parseDoctype, type Dtd, type DtdFault } from './dtd.js'
import { EntityFailure, type Entities } from './entities.js'
import { CheckLevel } from './enums.js'
import { firstCharacterFault, tooLarge, truncation } from './fault-messages.js'
import { htmlFault, looksLikeHtml, notXmlFault, packedFault, SNIFF_LENGTH } from './not-xml.js'
import type { ScanState } from './scan-state.js'
import { EXCERPT_REACH } from './source-buffer.js'
import type { Fault } from './token-handler.js'

const BOM = '\xef\xbb\xbf'
const PIECE = 256
const LONGEST_DECLARATION = 64 * 1024
const setting = (name: string, value: string): string => String.raw`(?:\s+${name}\s*=\s*(?:"${value}"|'${value}'))`
const DECLARATION = bytePattern(
  String.raw`^<\?xml${setting('version', String.raw`1\.\d+`)}${setting('encoding', String.raw`[A-Za-z][\w.-]*`)}?` +
    String.raw`${setting('standalone', '(?:yes|no)')}?\s*\?>$`,
)

/** Reads what comes before a document's root element, for a scanner. */
export class Prolog {
  /** The DOCTYPEs in force, as byte strings. */
  doctypes: string[] = []
  /** Whether the input started with a byte-order mark. */
  private hasBom = false
  /** The start of the input, as a byte string, if that is a web page. */
  private page: string | undefined
  private standalone = false
  private isEmpty = true
  /** For the DOCTYPE at a place in the edited input: how far its characters are checked, and where it ends. */
  private unchecked: { doctype: number; place: number; endOffset: number } | undefined

  constructor(
    private readonly scanner: ScanState,
    private readonly entities: Entities,
  ) {}

  /** Passes a byte-order mark, and names an input that is not XML. */
  begin(): Fault | undefined {
    const { window, source, checksNesting, options } = this.scanner
    const at = window.position
    const first = (text: string): string | undefined => (BOM.startsWith(text) && text !== BOM ? undefined : text)
    if (!this.hasBom && window.lookAhead(at, BOM.length, first)?.startsWith(BOM)) {
      window.replace(at, BOM.length, '', options.checkLevel === CheckLevel.Characters)
      source.restartCount(window.toSource(at))
      this.hasBom = true
    }
    const packed = window.byte(at) === Byte.Less ? null : window.lookAhead(at, 16, (text) => packedFault(text, at))
    if (packed || !checksNesting) return packed ?? undefined
    const start = window.lookAhead(at, SNIFF_LENGTH, (text) => /^\s*(\S[^]{3})/.exec(text)?.[1])
    const isXml = start !== undefined && /^<(?![\0]|htm|!do|!--)/i.test(start)
    const head = isXml ? '' : window.peek(at, SNIFF_LENGTH)
    this.isEmpty = !isXml && head.length < SNIFF_LENGTH && [...head].every((byte) => isSpace(byte.charCodeAt(0)))
    if (looksLikeHtml(head)) this.page = head
    return isXml || options.checkLevel === CheckLevel.Content || /^\s*<[^\0]/.test(head)
      ? undefined
      : notXmlFault(head, at)
  }

  /** The fault to give in place of any other if the input is a web page. */
  get pageFault(): Fault | undefined {
    return this.page === undefined ? undefined : htmlFault(this.page, this.scanner.window.position)
  }

  /** The fault of an input that has ended without an element. */
  faultWithoutRoot(): Fault | undefined {
    const { hasRoot, allowsText, window } = this.scanner
    if (hasRoot || allowsText) return undefined
    if (this.isEmpty) return { code: 'EMPTY_INPUT', message: 'The input is empty', at: window.end }
    return { code: 'NOT_XML', message: 'The input contains no XML element', at: window.end }
  }

  /** Reads what starts with `<?xml`. */
  readDeclaration(): Fault | undefined {
    const { scanner } = this
    const { window } = scanner
    const at = window.position
    const text = window.lookAhead(at, LONGEST_DECLARATION, (ahead) => /^<[^<>]*(?:>|(?=<))/.exec(ahead)?.[0])
    if (text === undefined)
      return window.isFinal ? truncation(scanner) : { code: 'STRAY_LESS_THAN', message: 'Unescaped <; write &lt;', at }
    if (window.toEditedOffset(at) > 0 && !this.beginsAnotherDocument()) {
      const message = 'The XML declaration is only allowed at the start of the input'
      return { code: 'EXTRA_DECLARATION', message, at, length: text.length }
    }
    if (!DECLARATION.test(text)) {
      const correction = `<?xml version="1.0" encoding="UTF-8"${lineEndsOf(text)}?>`
      const message = 'The XML declaration is malformed'
      return { code: 'BAD_DECLARATION', message, at, length: text.length, correction }
    }
    this.standalone = /standalone\s*=\s*.yes/.test(text)
    scanner.emitProlog(at + text.length)
    return undefined
  }

  /** Reads what starts with `<!DOCTYPE`. Each call gets past one kind of fault, and the last one adopts the DTD. */
  readDoctype(): Fault | undefined {
    const { scanner } = this
    const at = scanner.window.position
    if (scanner.options.prohibitDtd) return { code: 'DTD_PROHIBITED', message: 'The input has a DOCTYPE', at }
    try {
      return this.checkCharacters() ?? this.parseAndAdopt(at)
    } catch (error) {
      return this.entities.toFault(error, at)
    }
  }

  private beginsAnotherDocument(): boolean {
    const { options, depth, hasRoot } = this.scanner
    return options.concatenated === true && depth === 0 && hasRoot
  }

  /** Goes on checking the characters of a DOCTYPE whose end is known, so that many faults cost one parse. */
  private checkCharacters(): Fault | undefined {
    const { window } = this.scanner
    const { unchecked } = this
    if (unchecked?.doctype !== window.toEditedOffset(window.position)) return undefined
    const end = window.end - window.filled + unchecked.endOffset
    for (let at = window.toAddress(unchecked.place); at < end;) {
      // A piece takes in the rest of its last character.
      const text = window.peek(at, Math.min(end - at, PIECE + 3))
      const piece = text.slice(0, PIECE) + (/^[\x80-\xbf]*/.exec(text.slice(PIECE))?.[0] ?? '')
      const fault = firstCharacterFault(piece, at)
      at = fault?.at ?? at + piece.length
      unchecked.place = window.toEditedOffset(at)
      if (fault) return fault
    }
    unchecked.place = Infinity
    return undefined
  }

  private parse(at: number): { dtd: Dtd; text: string; isCut: boolean } | undefined {
    const { window, limits } = this.scanner
    return window.lookAhead(at, limits.maxRecordSize, (ahead, complete) => {
      let expanded = 0
      try {
        const dtd = parseDoctype(ahead, complete, this.standalone, (size, depth) =>
          this.entities.guard((expanded += size + 16), depth),
        )
        return {
          dtd,
          text: ahead.slice(0, dtd.length),
          isCut: complete && dtd.length === ahead.length && dtd.faults.length > 0,
        }
      } catch (error) {
        if (error === INCOMPLETE) return undefined
        throw error
      }
    })
  }

  private parseAndAdopt(at: number): Fault | undefined {
    const { scanner, entities } = this
    const { window } = scanner
    const parsed = this.parse(at)
    if (!parsed || parsed.isCut) return window.isFinal ? truncation(scanner) : tooLarge(scanner, 'The DOCTYPE', at)
    const { dtd, text } = parsed
    const place = window.toEditedOffset(at)
    if (this.unchecked?.doctype !== place) {
      this.unchecked = { doctype: place, place, endOffset: window.toSource(at + text.length) }
      const fault = this.checkCharacters()
      if (fault) return fault
    }
    const isComplete = this.standalone || !dtd.hasUnreadParts
    const faults = dtd.faults.length > 0 ? dtd.faults : this.faultsInDefaults(dtd, text, isComplete)
    if (faults.length > 0) return this.dtdFault(faults, text, at)

    const followsRoot = scanner.hasRoot && scanner.depth === 0
    const isFirst = this.doctypes.length === 0 && !scanner.hasRoot
    const isExtra = scanner.checksNesting && !isFirst && !this.beginsAnotherDocument()
    // A fault is raised only once its excerpt has come, and the DTD must not be adopted twice.
    if (isExtra) window.awaitSource(window.toSource(at) + EXCERPT_REACH + 1)
    entities.adopt(dtd, { merges: !followsRoot, shown: isExtra })
    entities.isComplete = isComplete
    if (followsRoot) this.doctypes = []
    if (dtd.entities.size + dtd.attributes.size > 0 || isFirst) this.doctypes.push(text)
    this.unchecked = undefined
    if (isExtra)
      return {
        code: 'EXTRA_DOCTYPE',
        message: 'DOCTYPE is only allowed before the root element',
        at,
        length: text.length,
      }
    scanner.emitProlog(at + text.length)
    return undefined
  }

  private faultsInDefaults(dtd: Dtd, text: string, isComplete: boolean): DtdFault[] {
    const faults = new Map<number, DtdFault>()
    const check = this.entities.defaultsCheck(dtd, isComplete)
    for (const declared of dtd.defaults) {
      try {
        check(declared)
      } catch (error) {
        if (!(error instanceof EntityFailure) || (error.code !== 'BAD_ENTITY' && error.code !== 'UNKNOWN_ENTITY'))
          throw error
        // A default that comes from a parameter entity has no place of its own, so the whole DOCTYPE goes.
        const { at, length } = declared.length > 0 ? declared : { at: 0, length: text.length }
        const addFault = { at, length, message: error.message, correction: lineEndsOf(text.slice(at, at + length)) }
        if (declared.length === 0) return [addFault]
        faults.set(at, addFault)
      }
    }
    return [...faults.values()]
  }

  private dtdFault(faults: DtdFault[], text: string, doctype: number): Fault {
    const start = faults[0].at
    let end = start
    let correction = ''
    for (const addFault of faults) {
      correction += text.slice(end, addFault.at) + addFault.correction
      end = addFault.at + addFault.length
    }
    const others = faults.length > 1 ? ` (and ${faults.length - 1} more faults in it)` : ''
    const message = faults[0].message + others
    return { code: 'BAD_DTD', message, at: doctype + start, length: end - start, correction }
  }
}
