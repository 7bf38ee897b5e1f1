// The stages that unpack and clean XML. Each that cleans is the scanner with some of the repair rules.
import type { Transform } from 'node:stream'
import type { Code } from '../core/codes.js'
import { resolveLimits, type Limits } from '../core/limits.js'
import { checkOptions, ERROR_OPTIONS, LIMIT_OPTIONS, REPAIR_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions, type ProblemOptions } from '../core/reporter.js'
import { engineStage } from '../core/stage.js'
import { Rigour } from '../scan/abi.js'
import { Framer } from '../select/framer.js'
import type { Namespaces } from '../select/path.js'
import { Decompressor } from './decompress.js'
import { Intake, type IntakeOptions, type RepairChoices } from './intake.js'
import { Rewriter } from './rewriter.js'
import type { InvalidCharAction } from './rules/workbench.js'
import type { EncodingOptions, TranscoderOptions } from './transcoder.js'
import { TwinWatch } from './twins.js'

/** The options of `decode`. */
export interface DecodeOptions extends EncodingOptions, ProblemOptions {}

/** The options of `validateChars`. */
export interface ValidateCharsOptions extends ProblemOptions {
  /** What to do with a character that XML forbids. Default: `'error'`. */
  action?: InvalidCharAction
}

/** The options of `escape`. */
export interface EscapeOptions extends ProblemOptions, Pick<RepairChoices, 'textOnly'> {}

/** The options of `repair`. */
export interface RepairOptions extends RepairChoices, ErrorOptions, Limits {
  /** Wraps the elements at the top in one with this name, which an input with several roots needs. */
  root?: string
  /** Which elements are records, for `onError: 'skip'` to set aside. Default: the root's children. */
  select?: string
  /** Prefixes for use in `select`, and their namespaces. */
  namespaces?: Namespaces
}

/** The names of `RepairOptions`. */
export const REPAIR_STAGE_OPTIONS = [
  ...REPAIR_OPTIONS,
  ...ERROR_OPTIONS,
  ...LIMIT_OPTIONS,
  'root',
  'select',
  'namespaces',
] as const

const STRAY_MARKUP: Code[] = [
  'BARE_AMPERSAND',
  'HTML_ENTITY',
  'UNKNOWN_ENTITY',
  'BAD_ENTITY',
  'STRAY_LESS_THAN',
  'STRAY_CDATA_END',
  'MARKUP_IN_ATTRIBUTE',
  'MARKUP_IN_TEXT_ONLY',
]

const always = (): boolean => true

/** The parts that only decode, for XML or for other text. */
export function decodingIntake(transcoder: TranscoderOptions): IntakeOptions {
  return { scanner: { rigour: Rigour.Characters }, transcoder, mender: { only: new Set(['INVALID_UTF8']) } }
}

/** Gzip, in any number of members → its content. Other bytes pass as they are; other archives are refused by name. */
export function decompress(options: Record<string, never> = {}): Transform {
  checkOptions('decompress', options, [])
  return engineStage(new Decompressor())
}

/** Bytes in any encoding → UTF-8 that declares itself so. A mark, then the declaration, tells the encoding. */
export function decode(options: DecodeOptions = {}): Transform {
  checkOptions('decode', options, ['encoding', 'onProblem'])
  const parts = decodingIntake({ encoding: options.encoding, relabels: true })
  return engineStage(new Rewriter(new Intake(parts, new Reporter(options))))
}

/** Bytes → bytes without the characters that XML forbids, whether they are raw or references. */
export function validateChars(options: ValidateCharsOptions = {}): Transform {
  checkOptions('validateChars', options, ['action', 'onProblem'])
  const { action = 'error' } = options
  const mender = { invalidChars: action, only: new Set<Code>(['INVALID_CHAR', 'SURROGATE_PAIR']) }
  const reporter = new Reporter({ ...options, requested: () => action !== 'error' })
  return engineStage(new Rewriter(new Intake({ scanner: { rigour: Rigour.References }, mender }, reporter)))
}

/** Bytes → bytes with stray `&`, `<`, `]]>` and inner quotes escaped, and HTML entities resolved. */
export function escape(options: EscapeOptions = {}): Transform {
  checkOptions('escape', options, ['textOnly', 'onProblem'])
  const parts = {
    scanner: { rigour: Rigour.Tags, textOnly: options.textOnly },
    mender: { only: new Set(STRAY_MARKUP) },
  }
  return engineStage(new Rewriter(new Intake(parts, new Reporter({ ...options, requested: always }))))
}

/** The logic of `repair`. */
export function createRepairer(options: RepairOptions, reporter: Reporter): Rewriter {
  const { root, encoding, invalidChars, textOnly, namespaces } = options
  const scanner = {
    ...resolveLimits(options),
    textOnly,
    rigour: root === undefined ? Rigour.Document : Rigour.Documents,
  }
  const mender = { invalidChars, refusesPages: options.select === undefined }
  const intake = new Intake({ scanner, transcoder: { encoding, relabels: true }, mender }, reporter)
  const select = options.select ?? (reporter.skips ? (root === undefined ? '/*/*' : '/*') : undefined)
  if (select === undefined) new TwinWatch(intake.scanner)
  else new Framer(intake.scanner, { select, namespaces, allowEmpty: true }, () => undefined)
  return new Rewriter(intake, root)
}

/** Bytes in any encoding and state → well-formed UTF-8. Sound UTF-8 comes out byte for byte. */
export function repair(options: RepairOptions = {}): Transform {
  checkOptions('repair', options, REPAIR_STAGE_OPTIONS)
  return engineStage(createRepairer(options, new Reporter({ ...options, requested: always })))
}
