import type { Code } from '../core/codes.js'
import type { Fault } from '../scan/faults.js'
import type { Mender, Scanner } from '../scan/scanner.js'
import { attributeRules } from './rules/attributes.js'
import { characterRules } from './rules/characters.js'
import { endTagRules } from './rules/end-tags.js'
import { markupRules } from './rules/markup.js'
import { documentRules, moveDeclarationFirst } from './rules/document.js'
import { valueRules } from './rules/values.js'
import { Workbench, type InvalidCharAction, type Rules } from './rules/workbench.js'

/** What a mender repairs. */
export interface MenderOptions {
  invalidChars?: InvalidCharAction
  /** The only repairs to make and report. The scanner gets past other faults, and they stay in the output. */
  only?: ReadonlySet<Code>
  /** Whether a fault in a web page is a reason to refuse it, and not to repair it. */
  refusesPages?: boolean
}

const RULES: Rules = {
  ...characterRules,
  ...markupRules,
  ...valueRules,
  ...attributeRules,
  ...endTagRules,
  ...documentRules,
}

/** Gives each fault to the rule for it. */
export class RuleMender implements Mender {
  private readonly bench: Workbench

  constructor(
    private readonly scanner: Scanner,
    private readonly options: MenderOptions,
  ) {
    this.bench = new Workbench(scanner, options.invalidChars ?? 'remove', options.only)
  }

  begin(): void {
    if (this.scanner.checksNesting) moveDeclarationFirst(this.bench)
  }

  mend(fault: Fault): Fault | undefined {
    const { scanner, bench } = this
    const page = this.options.refusesPages ? scanner.prolog.pageFault : undefined
    if (page) return page
    const rule = RULES[fault.code]
    if (!scanner.checksNesting && !bench.repairs(fault.code) && !scanner.inTag && fault.code !== 'BAD_DTD')
      return this.pass(fault)
    const remaining = rule ? (rule(bench, fault) ?? undefined) : fault
    const isRefused = remaining?.code === 'INVALID_CHAR' && bench.repairs(remaining.code)
    return remaining && !scanner.checksNesting && !isRefused ? this.pass(remaining) : remaining
  }

  /** Steps over a fault that is another stage's to judge. */
  private pass(fault: Fault): undefined {
    const { scanner } = this
    const { window } = scanner
    if (scanner.inTag) scanner.rewind(scanner.ready, 0)
    else
      window.position = Math.min(window.position + (fault.at === window.position ? (fault.length ?? 1) : 1), window.end)
    return undefined
  }
}
