/**
 * @file `elementToXml()` writes elements as one well-formed document.
 *
 *     elements.pipe(elementToXml({ root: 'orders', indent: true }))
 *
 * Logic: `formats/xml/xml-writer.ts`.
 */
import { UsageError } from '../core/errors.js'
import { checkOptions, ERROR_OPTIONS, XML_OPTIONS } from '../core/options.js'
import { waitFor } from '../core/pause.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import type { StageLogic } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { TextBatch } from '../core/chunks.js'
import { isPromise } from '../core/values.js'
import { handleElement } from '../elements/element-stage.js'
import { XmlElement } from '../elements/element.js'
import { findTokens } from '../elements/navigation.js'
import { XmlWriter, type XmlOptions } from '../formats/xml/xml-writer.js'
import { printable } from '../text/printable.js'

/** The options of `elementToXml`. */
export interface ElementToXmlOptions extends Omit<XmlOptions, 'root'>, ErrorOptions {
  /** The element around the others: its name, or an element whose attributes and children come first. Default: `root`. */
  root?: string | XmlElement
  /** The path within `root` of the element that gets the others, after its own children. A root that is only a name gets that path. */
  into?: string
  /** Called after the last element. It gives the last children of the root, such as a count or a checksum. */
  trailer?: () => Trailer | PromiseLike<Trailer>
}

/** What a `trailer` gives. */
export type Trailer = XmlElement | readonly XmlElement[] | undefined

function writerFor({ root, into, ...others }: ElementToXmlOptions): XmlWriter {
  if (root instanceof XmlElement || into !== undefined) {
    const nest = (children: XmlElement[], name: string): XmlElement[] => [new XmlElement(name, {}, children)]
    const element =
      root instanceof XmlElement ? root : new XmlElement(root ?? 'root', {}, into?.split('/').reduceRight(nest, []))
    const view = XmlElement.viewOf(element, 'root')
    const found = into === undefined ? [view.token] : findTokens(view, into)
    if (found.length !== 1)
      throw new UsageError(printable(`into must lead to one element of the root, and ${into} leads to ${found.length}`))
    return new XmlWriter(others, view, found[0])
  }
  return new XmlWriter({ ...others, root })
}

function xmlLogic(options: ElementToXmlOptions, reporter: Reporter): StageLogic<XmlElement, Buffer> {
  const writer = writerFor(options)
  const batch = new TextBatch(writer.header)
  return {
    write(element) {
      const markup = element instanceof XmlElement ? writer.writeBuilt(element) : undefined
      if (markup !== undefined) return batch.add(markup)
      return handleElement('elementToXml', element, reporter, (view) => batch.add(writer.write(view)))
    },
    flushWhenIdle: () => batch.take(),
    *end() {
      const given = options.trailer?.()
      const trailer = [(isPromise(given) ? yield* waitFor(given) : given) ?? []].flat()
      yield* batch.take(writer.footerWith(trailer.map((element) => XmlElement.viewOf(element, 'trailer'))))
    },
  }
}

/** Elements → one well-formed document with all of them under a root. */
export function elementToXml(options: ElementToXmlOptions = {}): Stage<XmlElement, Buffer> {
  const isElement = options?.root instanceof XmlElement
  checkOptions(
    'elementToXml',
    isElement ? { ...options, root: undefined } : options,
    XML_OPTIONS,
    ERROR_OPTIONS,
    'into',
    'trailer',
  )
  return createStage({
    name: 'elementToXml',
    takes: 'elements',
    gives: 'bytes',
    makeLogic: ({ watch }) => xmlLogic(options, new Reporter(watch(options))),
  })
}
