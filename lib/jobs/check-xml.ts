import { XmlError } from '../core/errors.js'
import type { Limits } from '../core/limits.js'
import { checkOptions, LIMIT_OPTIONS } from '../core/options.js'
import { feed } from '../core/steps.js'
import { chunksOf, noDocuments, type IncludeOptions } from '../io/documents.js'
import { sourcesOrChunks, type Source } from '../io/input.js'
import type { EncodingOptions } from '../repair/transcoder.js'
import { recordInputOptions, XmlInput } from '../repair/xml-input.js'
import { Run, type RunOptions, type Summary } from './pipeline/run.js'

/** The options of `checkXml`. */
export interface CheckOptions
  extends EncodingOptions, Limits, IncludeOptions, Pick<RunOptions, 'signal' | 'onProgress'> {
  /** Accepts several root elements, or documents end to end. */
  fragments?: boolean
}

/** The verdict on a document. */
export type CheckResult = { wellFormed: true; error: undefined } | { wellFormed: false; error: XmlError }

/** Checks every document of a source, and gives the error of each that is not well-formed. Returns what it has seen. */
export async function* checkDocuments(
  source: Source | readonly Source[],
  options: CheckOptions,
): AsyncGenerator<XmlError, Summary> {
  const sources = sourcesOrChunks(source)
  checkOptions('checkXml', options, LIMIT_OPTIONS, 'encoding', 'fragments', 'include', 'signal', 'onProgress')
  const run = new Run(sources, options)
  const parts = recordInputOptions({ ...options, strict: true, wrappedAt: 0 })
  parts.scanner.entities = 'check'
  try {
    for await (const document of run.findDocuments('xml').documents()) {
      const input = new XmlInput(parts, run.reporter)
      input.expectCharset(document.charset)
      input.scanner.takeLongStrides()
      run.reporter.file = document.name
      run.documents.count++
      try {
        for await (const steps of feed(input, chunksOf(document))) for (const _ of steps);
      } catch (error) {
        if (!(error instanceof XmlError)) throw error
        yield run.explain(error)
      }
    }
    if (run.documents.count === 0) yield noDocuments(run.documents.ignored.names)
    return run.finish()
  } finally {
    run.close()
  }
}

/**
 * Checks that a source is well-formed XML 1.0 with namespaces, in constant memory and without repairs. Of many documents,
 * it gives the first error. It rejects only if the source cannot be read.
 */
export async function checkXml(source: Source | readonly Source[], options: CheckOptions = {}): Promise<CheckResult> {
  for await (const error of checkDocuments(source, options)) return { wellFormed: false, error }
  return { wellFormed: true, error: undefined }
}
