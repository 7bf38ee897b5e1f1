import type { Fault, FaultRepairer, Scanner } from '../parser/index.js'
import { attributeRules } from './rules/attributes.js'
import { characterRules } from './rules/characters.js'
import { documentRules, moveDeclarationFirst } from './rules/document.js'
import { endTagRules } from './rules/end-tags.js'
import { markupRules } from './rules/markup.js'
import { RepairContext, type RuleOptions, type Rules } from './rules/repair-context.js'
import { valueRules } from './rules/values.js'

/** The options of a `Repairer`. */
export interface RepairerOptions extends RuleOptions {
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
export class Repairer implements FaultRepairer {
  private readonly context: RepairContext

  constructor(
    private readonly scanner: Scanner,
    private readonly options: RepairerOptions,
  ) {
    this.context = new RepairContext(scanner, options)
  }

  begin(): void {
    if (this.scanner.checksNesting) moveDeclarationFirst(this.context)
  }

  repair(fault: Fault): Fault | undefined {
    const { scanner, context } = this
    const page = this.options.refusesPages ? scanner.prolog.pageFault : undefined
    if (page || fault.code === 'NOT_XML') return page ?? fault
    const rule = RULES[fault.code]
    if (!scanner.checksNesting && !context.repairs(fault.code) && !scanner.inTag && fault.code !== 'BAD_DTD')
      return this.pass(fault)
    const remaining = rule ? (rule(context, fault) ?? undefined) : fault
    const isRefused = (fault.code === 'INVALID_CHAR' || fault.code === 'INVALID_UTF8') && context.repairs(fault.code)
    return remaining && !scanner.checksNesting && !isRefused ? this.pass(remaining) : remaining
  }

  /** Steps over a fault that belongs to another stage. */
  private pass(fault: Fault): undefined {
    const { scanner } = this
    const { window } = scanner
    if (scanner.inTag) scanner.rewind(scanner.ready, 0)
    else
      window.position = Math.min(window.position + (fault.at === window.position ? (fault.length ?? 1) : 1), window.end)
    return undefined
  }
}
