/**
 * @file `elementToXml()` writes elements as one well-formed document.
 *
 *     elements.pipe(elementToXml({ root: 'orders', indent: true }))
 *
 * Logic: `formats/xml/xml-writer.ts`.
 */
import { checkOptions, ERROR_OPTIONS, XML_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import type { StageLogic } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { TextBatch } from '../core/text-batch.js'
import { handleElement } from '../elements/element-stage.js'
import { XmlElement } from '../elements/element.js'
import { XmlWriter, type XmlOptions } from '../formats/xml/xml-writer.js'

/** The options of `elementToXml`. */
export interface ElementToXmlOptions extends Omit<XmlOptions, 'root'>, ErrorOptions {
  /** The element around the others: its name, or an element whose attributes and children come first. Default: `root`. */
  root?: string | XmlElement
}

function xmlLogic({ root, ...others }: ElementToXmlOptions, reporter: Reporter): StageLogic<XmlElement, Buffer> {
  const writer =
    root instanceof XmlElement
      ? new XmlWriter(others, XmlElement.viewOf(root, 'root'))
      : new XmlWriter({ ...others, root })
  const batch = new TextBatch(writer.header)
  return {
    write: (element) => handleElement('elementToXml', element, reporter, (view) => batch.add(writer.write(view))),
    flushWhenIdle: () => batch.take(),
    end: () => batch.take(writer.footer),
  }
}

/** Elements → one well-formed document with all of them under a root. */
export function elementToXml(options: ElementToXmlOptions = {}): Stage<XmlElement, Buffer> {
  const isElement = options?.root instanceof XmlElement
  checkOptions('elementToXml', isElement ? { ...options, root: undefined } : options, XML_OPTIONS, ERROR_OPTIONS)
  return createStage({
    name: 'elementToXml',
    takes: 'elements',
    gives: 'bytes',
    makeLogic: ({ watch }) => xmlLogic(options, new Reporter(watch(options))),
  })
}
