/**
 * @file `validateChars()` refuses, removes or replaces the characters that XML forbids.
 *
 *     source.pipe(validateChars({ action: 'remove' })) // <a>x&#11;y</a> → <a>xy</a>
 *
 * Logic: `repair/rules/characters.ts`, applied by `repair/xml-rewriter.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import type { Code } from '../core/codes.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { CheckLevel } from '../parser/index.js'
import type { InvalidCharAction } from '../repair/rules/repair-context.js'
import { XmlInput } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'

/** The options of `validateChars`. */
export interface ValidateCharsOptions extends ProblemOptions {
  /** What to do with a character that XML forbids. Default: `'error'`. */
  action?: InvalidCharAction
}

/** Bytes → bytes without the characters that XML forbids, whether they are raw or references. */
export function validateChars(options: ValidateCharsOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('validateChars', options, 'action', 'onProblem')
  const { action = 'error' } = options
  const repairer = { invalidChars: action, only: new Set<Code>(['INVALID_CHAR', 'SURROGATE_PAIR']) }
  const parts = { scanner: { checkLevel: CheckLevel.References }, repairer }
  const requested = (): boolean => action !== 'error'
  return createStage({
    name: 'validateChars',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: ({ watch }) => new XmlRewriter(new XmlInput(parts, new Reporter({ ...watch(options), requested }))),
  })
}
