// The start of the input, XML declarations and DOCTYPEs.
import { bytePattern, lineEndsOf } from '../text/byte-strings.js'
import { isSpace } from '../text/characters.js'
import { Rigour } from './abi.js'
import { INCOMPLETE } from './dtd-cursor.js'
import { parseDoctype, type Dtd, type Flaw } from './dtd.js'
import { Refusal } from './entities.js'
import { firstCharacterFault, tooLarge, truncation, type Fault } from './faults.js'
import { htmlFault, looksLikeHtml, notXmlFault, SNIFF_LENGTH } from './not-xml.js'
import type { Scanner } from './scanner.js'
import { EXCERPT_REACH } from './source.js'

const MARK = '\xef\xbb\xbf'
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
  private hasMark = false
  /** The start of the input, as a byte string, if that is a web page. */
  private page: string | undefined
  private standalone = false
  private isEmpty = true
  /** For the DOCTYPE at a place in the edited input: how far its characters are checked, and where it ends. */
  private unchecked: { doctype: number; place: number; endOffset: number } | undefined

  constructor(private readonly scanner: Scanner) {}

  /** Passes a byte-order mark, and names an input that is not XML. */
  begin(): Fault | undefined {
    const { window, source, checksNesting, options } = this.scanner
    const at = window.position
    const first = (text: string): string | undefined => (MARK.startsWith(text) && text !== MARK ? undefined : text)
    if (!this.hasMark && window.lookAheadEagerly(at, MARK.length, first)?.startsWith(MARK)) {
      window.replace(at, MARK.length, '', options.rigour === Rigour.Characters)
      source.restartCount(window.toSource(at))
      this.hasMark = true
    }
    if (!checksNesting) return undefined
    const start = window.lookAheadEagerly(at, SNIFF_LENGTH, (text) => /^\s*(\S[^]{3})/.exec(text)?.[1])
    const isXml = start !== undefined && /^<(?![\0]|htm|!do|!--)/i.test(start)
    const head = isXml ? '' : window.peek(at, SNIFF_LENGTH)
    this.isEmpty = !isXml && head.length < SNIFF_LENGTH && [...head].every((byte) => isSpace(byte.charCodeAt(0)))
    if (looksLikeHtml(head)) this.page = head
    return isXml || options.rigour === Rigour.Content || /^\s*<[^\0]/.test(head) ? undefined : notXmlFault(head, at)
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
    return { code: 'NOT_XML', message: 'The input holds no XML element', at: window.end }
  }

  /** Reads what starts with `<?xml`. */
  readDeclaration(): Fault | undefined {
    const { scanner } = this
    const { window } = scanner
    const at = window.position
    const text = window.lookAheadEagerly(at, LONGEST_DECLARATION, (ahead) => /^<[^<>]*(?:>|(?=<))/.exec(ahead)?.[0])
    if (text === undefined)
      return window.isFinal ? truncation(scanner) : { code: 'STRAY_LESS_THAN', message: 'A < starts no tag', at }
    if (window.toPlace(at) > 0 && !this.beginsAnotherDocument()) {
      return {
        code: 'EXTRA_DECLARATION',
        message: 'An XML declaration stands after the start of the input',
        at,
        length: text.length,
      }
    }
    if (!DECLARATION.test(text)) {
      const correction = `<?xml version="1.0" encoding="UTF-8"${lineEndsOf(text)}?>`
      return {
        code: 'BAD_DECLARATION',
        message: 'The XML declaration is malformed',
        at,
        length: text.length,
        correction,
      }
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
      return scanner.entities.toFault(error, at)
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
    if (unchecked?.doctype !== window.toPlace(window.position)) return undefined
    const end = window.end - window.filled + unchecked.endOffset
    for (let at = window.toAddress(unchecked.place); at < end;) {
      // A piece takes in the rest of its last character.
      const text = window.peek(at, Math.min(end - at, PIECE + 3))
      const piece = text.slice(0, PIECE) + (/^[\x80-\xbf]*/.exec(text.slice(PIECE))?.[0] ?? '')
      const fault = firstCharacterFault(piece, at)
      at = fault?.at ?? at + piece.length
      unchecked.place = window.toPlace(at)
      if (fault) return fault
    }
    unchecked.place = Infinity
    return undefined
  }

  private parse(at: number): { dtd: Dtd; text: string; isCut: boolean } | undefined {
    const { window, limits, entities } = this.scanner
    return window.lookAheadEagerly(at, limits.maxRecordSize, (ahead, complete) => {
      let expanded = 0
      try {
        const dtd = parseDoctype(ahead, complete, this.standalone, (size, depth) =>
          entities.guard((expanded += size + 16), depth),
        )
        return {
          dtd,
          text: ahead.slice(0, dtd.length),
          isCut: complete && dtd.length === ahead.length && dtd.flaws.length > 0,
        }
      } catch (error) {
        if (error === INCOMPLETE) return undefined
        throw error
      }
    })
  }

  private parseAndAdopt(at: number): Fault | undefined {
    const { scanner } = this
    const { window, entities } = scanner
    const parsed = this.parse(at)
    if (!parsed || parsed.isCut) return window.isFinal ? truncation(scanner) : tooLarge(scanner, 'The DOCTYPE', at)
    const { dtd, text } = parsed
    const place = window.toPlace(at)
    if (this.unchecked?.doctype !== place) {
      this.unchecked = { doctype: place, place, endOffset: window.toSource(at + text.length) }
      const fault = this.checkCharacters()
      if (fault) return fault
    }
    const isComplete = this.standalone || !dtd.hasUnreadParts
    const flaws = dtd.flaws.length > 0 ? dtd.flaws : this.flawsInDefaults(dtd, text, isComplete)
    if (flaws.length > 0) return this.dtdFault(flaws, text, at)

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
    if (isExtra) return { code: 'EXTRA_DOCTYPE', message: 'A DOCTYPE stands where none may', at, length: text.length }
    scanner.emitProlog(at + text.length)
    return undefined
  }

  private flawsInDefaults(dtd: Dtd, text: string, isComplete: boolean): Flaw[] {
    const flaws = new Map<number, Flaw>()
    const check = this.scanner.entities.defaultsCheck(dtd, isComplete)
    for (const declared of dtd.defaults) {
      try {
        check(declared)
      } catch (error) {
        if (!(error instanceof Refusal) || (error.code !== 'BAD_ENTITY' && error.code !== 'UNKNOWN_ENTITY')) throw error
        // A default that comes from a parameter entity has no place of its own, so the whole DOCTYPE goes.
        const { at, length } = declared.length > 0 ? declared : { at: 0, length: text.length }
        const flaw = { at, length, message: error.message, correction: lineEndsOf(text.slice(at, at + length)) }
        if (declared.length === 0) return [flaw]
        flaws.set(at, flaw)
      }
    }
    return [...flaws.values()]
  }

  private dtdFault(flaws: Flaw[], text: string, doctype: number): Fault {
    const start = flaws[0].at
    let end = start
    let correction = ''
    for (const flaw of flaws) {
      correction += text.slice(end, flaw.at) + flaw.correction
      end = flaw.at + flaw.length
    }
    const others = flaws.length > 1 ? ` (and ${flaws.length - 1} more faults in it)` : ''
    return { code: 'BAD_DTD', message: flaws[0].message + others, at: doctype + start, length: end - start, correction }
  }
}
