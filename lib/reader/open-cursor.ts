import { UsageError } from '../core/errors.js'
import { ListenerCalls } from '../core/listener-calls.js'
import { checkOptions, LIMIT_OPTIONS, REPAIR_OPTIONS } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { DocumentFinder } from '../io/document-finder.js'
import { onlyDocument, type IncludeOptions } from '../io/documents.js'
import { listFiles } from '../io/file-list.js'
import { sourcesOrChunks, type Source } from '../io/input.js'
import { CheckLevel } from '../parser/index.js'
import type { Namespaces } from '../paths/syntax.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import { NodeCursor } from './node-cursor.js'
import type { NodeSettings } from './node-types.js'

/** The settings of an `XmlReader`. */
export interface XmlReaderOptions
  extends NodeSettings, ProblemOptions, IncludeOptions, Omit<InputOptions, 'strict' | 'fragments'> {
  /** Accepts any number of elements at the top, and text between them. */
  fragments?: boolean
  /** Refuses an input that has a DOCTYPE. */
  prohibitDtd?: boolean
  /** Repairs what is broken, in place of refusing it. */
  repair?: boolean
  /** Prefixes for use in `elements(select)`, and their namespaces. */
  namespaces?: Namespaces
  /** Once it is aborted, the source is freed and the next move rejects. */
  signal?: AbortSignal
  /**
   * With `'dotnet'`, it moves as .NET's reader does: a method that consumes nodes goes on to the node after them, `<a/>` has
   * no end node, and a name must have its prefix. Default: `'stay'`.
   */
  positioning?: 'stay' | 'dotnet'
}

const OPTIONS = ['entities', 'fragments', 'prohibitDtd', 'repair', 'namespaces', 'onProblem', 'maxValueSize'] as const
const IGNORE_OPTIONS = ['ignoreWhitespace', 'ignoreComments', 'ignoreProcessingInstructions'] as const

/** Checks a reader's options, and gives a cursor on its source. */
export function openCursor(source: Source | readonly Source[], options: XmlReaderOptions): NodeCursor {
  const sources = sourcesOrChunks(source)
  checkOptions(
    'XmlReader',
    options,
    REPAIR_OPTIONS,
    LIMIT_OPTIONS,
    IGNORE_OPTIONS,
    OPTIONS,
    'include',
    'signal',
    'positioning',
  )
  if (!options.repair && (options.textOnly ?? options.invalidChars))
    throw new UsageError('invalidChars and textOnly need repair: true')
  const parts = recordInputOptions({ ...options, strict: !options.repair })
  if (options.fragments) parts.scanner.checkLevel = CheckLevel.Content
  const listeners = new ListenerCalls()
  const reporter = new Reporter({ onProblem: listeners.watch(options).onProblem, requested: () => true })
  const { include, signal } = options
  const finder = new DocumentFinder(listFiles(sources), {
    include,
    signal,
    onProblem: (problem) => reporter.report(problem),
  })
  const input = new XmlInput(parts, reporter)
  const chunks = onlyDocument(finder.documents(), ({ charset }) => input.expectCharset(charset))
  return new NodeCursor(input, listeners.between(chunks), options)
}
