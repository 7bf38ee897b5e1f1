import { XmlError } from '../core/errors.js'
import type { Limits } from '../core/limits.js'
import { checkOptions, LIMIT_OPTIONS } from '../core/options.js'
import { feed } from '../core/steps.js'
import { checkSource, openSource, pathOf, type Source } from '../io/input.js'
import type { EncodingOptions } from '../repair/transcoder.js'
import { recordInputOptions, XmlInput } from '../repair/xml-input.js'
import { Run, type RunOptions } from './pipeline/run.js'

/** The options of `checkXml`. */
export interface CheckOptions extends EncodingOptions, Limits, Pick<RunOptions, 'signal' | 'onProgress'> {
  /** Accepts several root elements, or documents end to end. */
  fragments?: boolean
}

/** The verdict on a document. */
export type CheckResult = { wellFormed: true; error: undefined } | { wellFormed: false; error: XmlError }

/**
 * Checks that a source is well-formed XML 1.0 with namespaces, in constant memory and without repairs. It rejects only
 * if the source cannot be read.
 */
export async function checkXml(source: Source, options: CheckOptions = {}): Promise<CheckResult> {
  checkSource(source)
  checkOptions('checkXml', options, LIMIT_OPTIONS, 'encoding', 'fragments', 'signal', 'onProgress')
  const run = new Run([source], options)
  const parts = recordInputOptions({ ...options, strict: true })
  parts.scanner.entities = 'check'
  const input = new XmlInput(parts, run.reporter)
  input.scanner.takeLongStrides()
  run.reporter.file = pathOf(source)
  try {
    for await (const steps of feed(input, openSource(source, run.watch))) for (const _ of steps);
    run.finish()
    return { wellFormed: true, error: undefined }
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
    return { wellFormed: false, error: run.explain(error) }
  } finally {
    run.close()
  }
}
