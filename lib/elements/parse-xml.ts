import { hintForStrictCaller } from '../core/codes.js'
import { UsageError, withHint } from '../core/errors.js'
import { checkOptions, LIMIT_OPTIONS, REPAIR_OPTIONS } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { CheckLevel, Scope } from '../parser/index.js'
import { parseTape } from '../repair/parse-tape.js'
import { recordInputOptions, type InputOptions } from '../repair/xml-input.js'
import { XmlElement } from './element.js'

/** The options of `parseXml`. */
export interface ParseXmlOptions extends Omit<InputOptions, 'strict' | 'fragments'>, ProblemOptions {
  /** Repairs what is broken, in place of refusing it. */
  repair?: boolean
  /** Refuses a text that has a DOCTYPE. */
  prohibitDtd?: boolean
}

const OPTIONS = [...REPAIR_OPTIONS, ...LIMIT_OPTIONS, 'entities', 'repair', 'prohibitDtd', 'onProblem'] as const

/**
 * Parses a whole document at once, and gives its root element. It is strict unless `repair` is set.
 *
 * @example
 * parseXml('<order id="1"><total>9</total></order>').value('total') // '9'
 */
export function parseXml(text: string | Uint8Array, options: ParseXmlOptions = {}): XmlElement {
  if (typeof text !== 'string' && !(text instanceof Uint8Array))
    throw new UsageError('parseXml takes a string or bytes')
  checkOptions('parseXml', options, OPTIONS)
  if (!options.repair && (options.textOnly ?? options.invalidChars))
    throw new UsageError('invalidChars and textOnly need repair: true')
  const parts = recordInputOptions({ ...options, strict: !options.repair })
  Object.assign(parts.scanner, { checkLevel: CheckLevel.Document, concatenated: false })
  try {
    const { tape, first, place } = parseTape(
      text,
      parts,
      new Reporter({ onProblem: options.onProblem, requested: () => true }),
    )
    return XmlElement.fromView({
      tape,
      token: first,
      scope: Scope.top,
      parent: undefined,
      origin: { ...place, record: undefined },
    })
  } catch (error) {
    throw withHint(error, hintForStrictCaller)
  }
}
