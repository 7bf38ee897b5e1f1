/**
 * @file `escape()` escapes characters that look like markup but are text.
 *
 *     source.pipe(escape()) // <a>R&D < 5</a> → <a>R&amp;D &lt; 5</a>
 *
 * Logic: `repair/rules/markup.ts` and `repair/rules/values.ts`, applied by `repair/xml-rewriter.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import type { Code } from '../core/codes.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { CheckLevel } from '../parser/index.js'
import { XmlInput, type RepairChoices } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'

/** The options of `escape`. */
export interface EscapeOptions extends ProblemOptions, Pick<RepairChoices, 'textOnly'> {}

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

/** Bytes → bytes with stray `&`, `<`, `]]>` and inner quotes escaped, and HTML entities resolved. */
export function escape(options: EscapeOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('escape', options, 'textOnly', 'onProblem')
  const scanner = { checkLevel: CheckLevel.Tags, textOnly: options.textOnly }
  const parts = { scanner, repairer: { only: new Set(STRAY_MARKUP) } }
  return createStage({
    name: 'escape',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: ({ watch }) =>
      new XmlRewriter(new XmlInput(parts, new Reporter({ ...watch(options), requested: () => true }))),
  })
}
