import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type * as Libxml from 'libxml2-wasm'
import { UsageError, XmlError, type ErrorLocation } from '../core/errors.js'
import { importPackage } from '../core/unbundled.js'
import { whereIs, type ElementView } from '../splitter/element-view.js'
import { printable, truncate } from '../text/printable.js'
import { outerXml } from './views.js'

/** libxml2 may open files only while this is set, and then only those that a schema includes or imports. */
let isCompiling = false
/** The locations that the schema being compiled names, and that could not be read. libxml2 would only warn of them. */
const unread: string[] = []
let library: Promise<typeof Libxml> | undefined

async function loadLibrary(): Promise<typeof Libxml> {
  const libxml = await importPackage<typeof Libxml>('libxml2-wasm', 'Validation')
  const files = new Map<number, Buffer>()
  let opened = 0
  libxml.xmlRegisterInputProvider({
    match: () => isCompiling,
    open(name) {
      try {
        files.set(
          ++opened,
          readFileSync(name.startsWith('file:') ? new URL(name) : existsSync(name) ? name : decodeURIComponent(name)),
        )
        return opened
      } catch {
        unread.push(name)
        return undefined
      }
    },
    read(file, into) {
      const rest = files.get(file) as Buffer
      const count = rest.copy(into)
      files.set(file, rest.subarray(count))
      return count
    },
    close: (file) => files.delete(file),
  })
  return libxml
}

function reasonOf(error: unknown): string {
  const [first] = (error as Partial<Libxml.XmlLibError>).details ?? []
  return truncate((first?.message ?? (error as Error).message).trim(), 400)
}

/** The place of the element that libxml2 has refused. It gives only a line, counted from the record's first. */
function placeOf(error: unknown, view: ElementView): ErrorLocation {
  const { line = 1 } = (error as Libxml.XmlLibError).details?.[0] ?? {}
  const { tape, token, origin } = view
  const lines = tape.markup(token, tape.nextSibling(token)).split(/(?<=\n)/, line)
  if (!origin?.line || line < 2 || lines.length < line) return whereIs(view)
  const text = lines.pop() as string
  const before = text.slice(0, Math.max(text.search(/<[^/]/), 0))
  const offset = origin.offset + Buffer.byteLength(lines.join('') + before)
  return {
    ...origin,
    line: origin.line + line - 1,
    column: before.length + 1,
    offset,
    excerpt: printable(truncate(text.trim())),
  }
}

/** Checks elements against an XSD. */
export class SchemaValidator {
  private constructor(
    private readonly libxml: typeof Libxml,
    private readonly document: Libxml.XmlDocument,
    private readonly validator: Libxml.XsdValidator,
  ) {}

  static async load(schema: string | Uint8Array): Promise<SchemaValidator> {
    const libxml = await (library ??= loadLibrary())
    const isPath = typeof schema === 'string' && !schema.trimStart().startsWith('<')
    const bytes = isPath ? readFileSync(schema) : Buffer.from(schema)
    let document: Libxml.XmlDocument | undefined
    let validator: Libxml.XsdValidator | undefined
    try {
      const option = libxml.ParseOption.XML_PARSE_NOENT | libxml.ParseOption.XML_PARSE_NO_XXE
      const origin = isPath ? { url: resolve(schema) } : typeof schema === 'string' ? { encoding: 'utf-8' } : {}
      document = libxml.XmlDocument.fromBuffer(bytes, { ...origin, option })
      isCompiling = true
      validator = libxml.XsdValidator.fromDoc(document)
      if (unread.length > 0) throw new Error('It is incomplete')
      return new SchemaValidator(libxml, document, validator)
    } catch (error) {
      validator?.dispose()
      document?.dispose()
      const missing = `it needs ${unread[0]}, which is no local file. Save that file, and name its path in schemaLocation`
      throw new UsageError(`The schema cannot be used: ${printable(unread.length > 0 ? missing : reasonOf(error))}`)
    } finally {
      unread.length = 0
      isCompiling = false
    }
  }

  /** Throws an `XmlError` if the element is not valid, or the schema does not declare it. */
  validate(view: ElementView): void {
    const { XmlDocument, ParseOption, XmlError: LibraryError } = this.libxml
    let document: Libxml.XmlDocument | undefined
    try {
      document = XmlDocument.fromString(outerXml(view), { option: ParseOption.XML_PARSE_HUGE })
      this.validator.validate(document)
    } catch (error) {
      throw error instanceof LibraryError
        ? new XmlError('SCHEMA_INVALID', reasonOf(error), placeOf(error, view))
        : error
    } finally {
      document?.dispose()
    }
  }

  close(): void {
    this.validator.dispose()
    this.document.dispose()
  }
}
