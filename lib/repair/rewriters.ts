// Sets up the scanner and the repair rules for the stages and jobs that rewrite XML.
import { resolveLimits, type Limits } from '../core/limits.js'
import type { ErrorOptions, Reporter } from '../core/reporter.js'
import { CheckLevel } from '../parser/index.js'
import type { Namespaces } from '../paths/syntax.js'
import { RecordSplitter } from '../splitter/record-splitter.js'
import { UnclosedRecordDetector } from '../splitter/unclosed-record-detector.js'
import type { TranscoderOptions } from './transcoder.js'
import { XmlInput, type RepairChoices, type XmlInputOptions } from './xml-input.js'
import { XmlRewriter } from './xml-rewriter.js'

/** The options of `repair`. */
export interface RepairOptions extends RepairChoices, ErrorOptions, Limits {
  /** Wraps the elements at the top in one with this name, which an input with several roots needs. */
  root?: string
  /** Which elements are records, for `onError: 'skip'` to skip. Default: the root's children. */
  select?: string
  /** Prefixes for use in `select`, and their namespaces. */
  namespaces?: Namespaces
}

/** The parts that only decode, for XML or for other text. */
export function decodingInputOptions(transcoder: TranscoderOptions): XmlInputOptions {
  return {
    scanner: { checkLevel: CheckLevel.Characters },
    transcoder,
    repairer: { only: new Set(['INVALID_UTF8']), encoding: transcoder.encoding },
  }
}

/** The logic of `repair`. */
export function createRepairRewriter(
  options: RepairOptions,
  reporter: Reporter,
  refusesPages = options.select === undefined,
): XmlRewriter {
  const { root, encoding, invalidChars, textOnly, namespaces, wrappedAt } = options
  const checkLevel = root === undefined ? CheckLevel.Document : CheckLevel.Documents
  const scanner = { ...resolveLimits(options), textOnly, checkLevel }
  const repairer = { invalidChars, encoding, refusesPages }
  const input = new XmlInput({ scanner, transcoder: { encoding, wrappedAt, relabels: true }, repairer }, reporter)
  const select = options.select ?? (reporter.skips ? (root === undefined ? '/*/*' : '/*') : undefined)
  if (select === undefined) input.scanner.handler = new UnclosedRecordDetector(input.scanner)
  else new RecordSplitter(input.scanner, { select, namespaces, allowEmpty: true }, () => undefined)
  return new XmlRewriter(input, root)
}
