/**
 * @file `elementToXml()` writes elements as one well-formed document.
 *
 *     elements.pipe(elementToXml({ root: 'orders', indent: true }))
 *
 * Logic: `formats/xml/xml-writer.ts`.
 */
import { byteStage } from '../core/byte-stage.js'
import { checkOptions, ERROR_OPTIONS, XML_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { NOTHING } from '../core/stage-logic.js'
import type { Stage } from '../core/stage-types.js'
import { TextBatch } from '../core/text-batch.js'
import { handleElement } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { XmlWriter, type XmlOptions } from '../formats/xml/xml-writer.js'

/** The options of `elementToXml`. */
export interface ElementToXmlOptions extends XmlOptions, ErrorOptions {}

/** Elements → one well-formed document with all of them under a root. */
export function elementToXml(options: ElementToXmlOptions = {}): Stage<XmlElement, Buffer> {
  checkOptions('elementToXml', options, XML_OPTIONS, ERROR_OPTIONS)
  const writer = new XmlWriter(options)
  const reporter = new Reporter(options)
  const batch = new TextBatch(writer.header)
  const write = (element: unknown): readonly Buffer[] => {
    let chunks: readonly Buffer[] = NOTHING
    handleElement('elementToXml', element, reporter, (view) => (chunks = batch.add(writer.write(view))))
    return chunks
  }
  return byteStage(
    'elementToXml',
    { write, flushWhenIdle: () => batch.take(), end: () => batch.take(writer.footer) },
    { writableObjectMode: true },
  )
}
