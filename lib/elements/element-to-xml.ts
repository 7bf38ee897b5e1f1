import type { Transform } from 'node:stream'
import { TextBatch } from '../core/batch.js'
import { checkOptions, ERROR_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { NOTHING } from '../core/engine.js'
import { engineStage } from '../core/stage.js'
import { handleElement } from './element-stage.js'
import { XML_OPTIONS, XmlWriter, type XmlOptions } from './writer.js'

/** The options of `elementToXml`. */
export interface ElementToXmlOptions extends XmlOptions, ErrorOptions {}

/** Elements → one well-formed document with all of them under a root. */
export function elementToXml(options: ElementToXmlOptions = {}): Transform {
  checkOptions('elementToXml', options, [...XML_OPTIONS, ...ERROR_OPTIONS])
  const writer = new XmlWriter(options)
  const reporter = new Reporter(options)
  const batch = new TextBatch(writer.header)
  const write = (element: unknown): readonly Buffer[] => {
    let chunks: readonly Buffer[] = NOTHING
    handleElement('elementToXml', element, reporter, (view) => (chunks = batch.add(writer.write(view))))
    return chunks
  }
  return engineStage(
    { write, idle: () => batch.take(), end: () => batch.take(writer.footer) },
    { writableObjectMode: true },
  )
}
