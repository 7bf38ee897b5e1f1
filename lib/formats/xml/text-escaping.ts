// Streams plain text or binary data into and out of the forms in which XML holds it.
import { isUtf8 } from 'node:buffer'
import { ChunkEncoder, slices, type Chunk } from '../../core/chunks.js'
import { XmlError, type Place } from '../../core/errors.js'
import { CHUNK_SIZE, type StageLogic } from '../../core/stage-logic.js'
import { firstCharacterFault } from '../../parser/index.js'
import { fromBytes, lineEndsOf, toBytes } from '../../text/byte-strings.js'
import { cdataContent, escapeContent, escapeXml, unescapeXml } from '../../text/escaping.js'
import { Base64Decoder } from '../../text/typed.js'
import { ValueParseError } from '../../text/value-parse-error.js'

/** The options of `escapeText` and `unescapeText`. */
export interface EmbeddingOptions {
  /** The form: element content (the default), an attribute's value without its quotes, CDATA sections, or base64. */
  as?: 'text' | 'attribute' | 'cdata' | 'base64'
}

/** Converts a byte string. It returns the output, and how many bytes at the end have to wait for those after them. */
type Convert = (bytes: string, isLast: boolean, fail: Fail) => [output: string | Buffer, held: number]
type Fail = (error: { code: XmlError['code']; message: string }, index: number) => never

const UNFINISHED_CHARACTER = /(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/
const REFERENCE = /&(?:[a-z]{2,4}|#\d+|#x[0-9A-Fa-f]+);/g
const LONGEST_REFERENCE = 64
const OPENER = '<![CDATA['

function heldBy(pattern: RegExp, bytes: string, isLast: boolean): number {
  return isLast ? 0 : (pattern.exec(bytes.slice(-LONGEST_REFERENCE))?.[0].length ?? 0)
}

class TextEscaper implements StageLogic<Chunk, Buffer> {
  private readonly encoder = new ChunkEncoder()
  private held = ''
  private place: Place = { line: 1, column: 1, offset: 0 }

  constructor(private readonly convert: Convert) {}

  *write(chunk: Chunk): Generator<Buffer> {
    for (const slice of slices(this.encoder.encode(chunk), CHUNK_SIZE)) yield* this.run(slice, false)
  }

  end(): Generator<Buffer> {
    return this.run(this.encoder.end(), true)
  }

  private *run(slice: Buffer, isLast: boolean): Generator<Buffer> {
    const bytes = this.held + slice.toString('latin1')
    const [output, held] = this.convert(bytes, isLast, ({ code, message }, index) => {
      throw new XmlError(code, message, {
        ...this.after(bytes.slice(0, index)),
        hint: "Use as: 'base64' for data that is not text.",
      })
    })
    this.held = bytes.slice(bytes.length - held)
    this.place = this.after(bytes.slice(0, bytes.length - held))
    if (output.length > 0) yield typeof output === 'string' ? Buffer.from(output, 'latin1') : output
  }

  private after(bytes: string): Place {
    const { line, column, offset } = this.place
    const lineStart = bytes.lastIndexOf('\n') + 1
    const characters = bytes.slice(lineStart).replace(/[\x80-\xbf]+/g, '').length
    const lines = lineStart > 0 ? lineEndsOf(bytes.slice(0, lineStart)).length : 0
    return { line: line + lines, column: (lineStart > 0 ? 1 : column) + characters, offset: offset + bytes.length }
  }
}

/** Escapes whole characters, and refuses those that XML cannot hold. */
function escaping(escape: (text: string) => string, waits?: RegExp): Convert {
  return (bytes, isLast, fail) => {
    const held = heldBy(UNFINISHED_CHARACTER, bytes, isLast) || (waits ? heldBy(waits, bytes, isLast) : 0)
    const text = bytes.slice(0, bytes.length - held)
    const isValid = !/[\0-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]/.test(text) && isUtf8(Buffer.from(text, 'latin1'))
    const fault = isValid ? undefined : firstCharacterFault(text, 0)
    return fault ? fail(fault, fault.at) : [escape(text), held]
  }
}

function intoCdata(): Convert {
  const convert = escaping(cdataContent, /\]{1,2}$/)
  let opener = OPENER
  return (bytes, isLast, fail) => {
    const [content, held] = convert(bytes, isLast, fail)
    const output = `${opener}${content as string}${isLast ? ']]>' : ''}`
    opener = ''
    return [output, held]
  }
}

const intoBase64: Convert = (bytes, isLast) => {
  const held = isLast ? 0 : bytes.length % 3
  return [Buffer.from(bytes.slice(0, bytes.length - held), 'latin1').toString('base64'), held]
}

const unescapeBytes = (bytes: string): string =>
  bytes.replace(REFERENCE, (reference) => toBytes(unescapeXml(fromBytes(reference))))

const outOfText: Convert = (bytes, isLast) => {
  const held = heldBy(/&#?\w*$/, bytes, isLast)
  return [unescapeBytes(bytes.slice(0, bytes.length - held)), held]
}

function outOfCdata(): Convert {
  let isInside = false
  return (bytes, isLast, fail) => {
    let output = ''
    let at = 0
    for (let next; (next = bytes.indexOf(isInside ? ']]>' : OPENER, at)) >= 0; isInside = !isInside) {
      output += isInside ? bytes.slice(at, next) : unescapeBytes(bytes.slice(at, next))
      at = next + (isInside ? ']]>' : OPENER).length
    }
    if (isLast && isInside)
      fail({ code: 'TRUNCATED', message: 'The input is cut off: it ends inside a CDATA section' }, bytes.length)
    const held = heldBy(isInside ? /\]{1,2}$/ : /&#?\w*$|<[![A-Z]{0,7}$/, bytes.slice(at), isLast)
    const rest = bytes.slice(at, bytes.length - held)
    return [output + (isInside ? rest : unescapeBytes(rest)), held]
  }
}

function outOfBase64(): Convert {
  const decoder = new Base64Decoder()
  return (bytes, isLast, fail) => {
    try {
      return [isLast ? Buffer.concat([decoder.write(bytes), decoder.end()]) : decoder.write(bytes), 0]
    } catch (error) {
      if (!(error instanceof ValueParseError)) throw error
      return fail(
        { code: 'BAD_VALUE', message: `The input ${error.message}` },
        Math.max(bytes.search(/[^A-Za-z0-9+/\s]/), 0),
      )
    }
  }
}

/** The logic of `escapeText`. */
export function createEscaper(form: EmbeddingOptions['as'] = 'text'): StageLogic<Chunk, Buffer> {
  const forms = { text: escaping(escapeContent), attribute: escaping(escapeXml), cdata: intoCdata() }
  return new TextEscaper(form === 'base64' ? intoBase64 : forms[form])
}

/** The logic of `unescapeText`. */
export function createUnescaper(form: EmbeddingOptions['as']): StageLogic<Chunk, Buffer> {
  return new TextEscaper(form === 'base64' ? outOfBase64() : form === 'cdata' ? outOfCdata() : outOfText)
}
