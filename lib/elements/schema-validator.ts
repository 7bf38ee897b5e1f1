import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type * as Libxml from 'libxml2-wasm'
import { UsageError, XmlError } from '../core/errors.js'
import { importPackage } from '../core/unbundled.js'
import { whereIs, type ElementView } from '../split/element-view.js'
import { printable, truncate } from '../text/printable.js'
import { outerXml } from './views.js'

/** libxml2 may open files only while this is set, and then only those that a schema includes or imports. */
let isCompiling = false
let library: Promise<typeof Libxml> | undefined

async function loadLibrary(): Promise<typeof Libxml> {
  const libxml = await importPackage<typeof Libxml>('libxml2-wasm', 'Validation')
  const files = new Map<number, Buffer>()
  let opened = 0
  libxml.xmlRegisterInputProvider({
    match: (name) => isCompiling && /\.xsd$/i.test(name) && !/^\w\w+:/.test(name),
    open(name) {
      try {
        files.set(++opened, readFileSync(name))
        return opened
      } catch {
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
    try {
      document = libxml.XmlDocument.fromBuffer(
        bytes,
        isPath ? { url: resolve(schema) } : typeof schema === 'string' ? { encoding: 'utf-8' } : {},
      )
      isCompiling = true
      return new SchemaValidator(libxml, document, libxml.XsdValidator.fromDoc(document))
    } catch (error) {
      document?.dispose()
      throw new UsageError(`The schema cannot be used: ${printable(reasonOf(error))}`)
    } finally {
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
      throw error instanceof LibraryError ? new XmlError('SCHEMA_INVALID', reasonOf(error), whereIs(view)) : error
    } finally {
      document?.dispose()
    }
  }

  close(): void {
    this.validator.dispose()
    this.document.dispose()
  }
}
