// Reads an XSD, and the files that it includes and imports. It never fetches anything.
import { readFileSync, realpathSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { HINTS } from '../core/codes.js'
import { problemAt, UsageError, XmlError } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import { statOf } from '../io/files.js'
import { Components, XSD_NAMESPACE, type ExpandedName, type XsdNode } from '../types/xsd/components.js'
import { Xsd } from '../types/xsd/xsd.js'
import { localPart, prefixPart } from '../text/names.js'
import { printable, truncate } from '../text/printable.js'
import type { XmlElement } from './element.js'
import { parseXml } from './parse-xml.js'

/** The largest public schemas have files of a few megabytes. A larger one is more likely the data, given by mistake. */
const LARGEST_FILE = 64 * 1024 * 1024
const LONGEST_DOCUMENTATION = 2000
const XML_PREFIX: Prefixes = new Map([['xml', 'http://www.w3.org/XML/1998/namespace']])

type Prefixes = ReadonlyMap<string, string>

/** What a `schema` element says of all within it. */
interface SchemaSettings {
  namespace: string
  /** The namespace that a file without one takes from the file that includes it, also for its references. */
  adopted: string
  attributes: XsdNode['attributes']
}

const isXsd = (element: XmlElement, name = element.localName): boolean =>
  element.localName === name && element.namespaceURI === XSD_NAMESPACE

function prefixesWithin({ attributes }: XmlElement, outer: Prefixes): Prefixes {
  const declarations = Object.entries(attributes).filter(([name]) => /^xmlns(?::|$)/.test(name))
  if (declarations.length === 0) return outer
  return new Map([...outer, ...declarations.map(([name, uri]) => [name.slice('xmlns:'.length), uri] as const)])
}

function documentationOf(element: XmlElement): string | undefined {
  const notes = element.elements.filter((child) => isXsd(child, 'annotation')).flatMap(({ elements }) => elements)
  const words = (node: XmlElement | string): string =>
    typeof node === 'string' ? node : node.children.map(words).join(' ')
  const texts = notes
    .filter((note) => isXsd(note, 'documentation'))
    .map((note) => words(note).replace(/\s+/g, ' ').trim())
  return truncate(texts.filter(Boolean).join('\n'), LONGEST_DOCUMENTATION) || undefined
}

function toNode(element: XmlElement, outer: Prefixes, schema: SchemaSettings, isGlobal: boolean): XsdNode {
  const { localName: kind, attributes } = element
  const prefixes = prefixesWithin(element, outer)
  const form = attributes.form ?? schema.attributes[`${kind}FormDefault`]
  const holdsGlobals = /^(?:schema|redefine|override)$/.test(kind)
  const expand = (name: string): ExpandedName => ({
    namespace: prefixes.get(prefixPart(name)) || schema.adopted,
    name: localPart(name),
  })
  return {
    kind,
    attributes,
    children: element.elements
      .filter((child) => isXsd(child) && child.localName !== 'annotation')
      .map((child) => toNode(child, prefixes, schema, holdsGlobals)),
    documentation: documentationOf(element),
    namespace: isGlobal || form?.trim() === 'qualified' ? schema.namespace : '',
    namesIn: (attribute) => (attributes[attribute]?.match(/\S+/g) ?? []).map(expand),
  }
}

/** The schemas in a document: its root, or those that a WSDL file holds. */
function schemasIn(element: XmlElement, prefixes: Prefixes, depth = 0): [XmlElement, Prefixes][] {
  if (isXsd(element, 'schema')) return [[element, prefixes]]
  return depth < 2
    ? element.elements.flatMap((child) => schemasIn(child, prefixesWithin(element, prefixes), depth + 1))
    : []
}

function refuse(path: string, reason: string): never {
  throw new UsageError(printable(`${path} cannot be used as an XSD: ${reason}`))
}

function parseFile(path: string): [XmlElement, Prefixes][] {
  const stats = statOf(path)
  if (!stats?.isFile()) refuse(path, 'there is no such file')
  if (stats.size > LARGEST_FILE) refuse(path, `it is larger than ${LARGEST_FILE / 2 ** 20} MB`)
  try {
    const root = parseXml(readFileSync(path))
    const schemas = schemasIn(root, XML_PREFIX)
    return schemas.length > 0 ? schemas : refuse(path, `its root is ${root.name}, and not a schema of ${XSD_NAMESPACE}`)
  } catch (error) {
    throw error instanceof XmlError ? refuse(path, error.message) : error
  }
}

function decoded(location: string): string {
  try {
    return decodeURIComponent(location)
  } catch {
    return location
  }
}

class XsdReader {
  readonly components = new Components()
  /** The files that were read. One without a namespace is read again for each namespace that includes it. */
  private readonly seen = new Set<string>()

  constructor(
    private readonly folders: readonly string[],
    private readonly reporter: Reporter,
  ) {}

  read(path: string, includer = ''): void {
    const real = statOf(path) ? realpathSync.native(path) : path
    if (this.seen.has(real) || this.seen.size === this.seen.add(`${includer} ${real}`).size) return
    for (const [element, prefixes] of parseFile(path)) {
      const { attributes } = element
      if (attributes.targetNamespace) this.seen.add(real)
      const adopted = attributes.targetNamespace ? '' : includer
      const namespace = attributes.targetNamespace || adopted
      const schema = toNode(element, prefixes, { namespace, adopted, attributes }, true)
      this.components.add(schema, false)
      for (const node of schema.children) this.follow(node, path, namespace)
    }
  }

  private follow(node: XsdNode, from: string, namespace: string): void {
    const location = node.attributes.schemaLocation?.trim()
    if (!location) return
    const path = this.locate(location, from)
    const message = `${from} needs ${truncate(location, 200)}, which is not there, so the types from it are inferred`
    if (path) this.read(path, node.kind === 'import' ? '' : namespace)
    else this.reporter.report(problemAt('XSD_INCOMPLETE', `${message}. ${HINTS.XSD_INCOMPLETE}`))
    this.components.add(node, true)
  }

  /** A location that is remote, or leads nowhere, is looked for by its file name beside the schema, which is never that file itself. */
  private locate(location: string, from: string): string | undefined {
    const folder = dirname(from)
    const path = decoded(location.replace(/[?#].*/, '')).replaceAll('\\', '/')
    const isRemote = /^(?:[a-z][a-z\d+.-]+:|\/\/)/i.test(path)
    const beside = [folder, ...this.folders].map((one) => join(one, path.slice(path.lastIndexOf('/') + 1)))
    const others = beside.filter((one) => resolve(one) !== resolve(from))
    return [...(isRemote ? [] : [resolve(folder, path)]), ...others].find((one) => statOf(one)?.isFile())
  }
}

/** Reads the files of the option `xsd`. */
export function readXsd(xsd: string | readonly string[], ignoresNamespaces: boolean, reporter: Reporter): Xsd {
  const paths = [xsd].flat()
  const reader = new XsdReader(paths.map(dirname), reporter)
  for (const path of paths) reader.read(path)
  return new Xsd(reader.components, ignoresNamespaces)
}

/** Reports an XSD that has nothing to do with the documents. */
export function reportUnusedXsd({ hasMatched }: Xsd, reporter: Reporter): void {
  const message = 'The XSD declares none of the elements, so all types are inferred'
  if (!hasMatched) reporter.report(problemAt('XSD_UNUSED', `${message}. ${HINTS.XSD_UNUSED}`))
}
