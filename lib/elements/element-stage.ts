// What the stages that take elements share.
import { relocate, XmlError } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import { NOTHING, type StageLogic } from '../core/stage-logic.js'
import type { ElementView } from '../splitter/element-view.js'
import { XmlElement } from './element.js'
import { outerXml } from './views.js'

/** Has the reporter skip an element that a stage has refused, or fail. */
export function rejectElement(error: unknown, view: ElementView, reporter: Reporter): void {
  const placed = error instanceof XmlError && error.line === 0 ? relocate(error, { ...view.origin }) : error
  reporter.reject(placed, () => ({ text: outerXml(view) }))
}

/** The outputs of a stage's work on an element, or none if the work refuses it and it is skipped. */
export function handleElement<Result>(
  stage: string,
  input: unknown,
  reporter: Reporter,
  work: (view: ElementView) => Result,
): Result | typeof NOTHING {
  let view: ElementView | undefined
  try {
    return work((view = XmlElement.viewOf(input, stage)))
  } catch (error) {
    if (view) rejectElement(error, view, reporter)
    else reporter.reject(relocate(error, { ...XmlElement.originOf(input) }), () => ({ text: JSON.stringify(input) }))
    return NOTHING
  }
}

/** The logic of a stage that changes elements. `change` returns the same view for no change. */
export class ElementRewriter implements StageLogic<XmlElement, XmlElement> {
  constructor(
    private readonly stage: string,
    readonly change: (view: ElementView) => ElementView,
  ) {}

  write(element: XmlElement): XmlElement[] {
    const view = XmlElement.viewOf(element, this.stage)
    const changed = this.change(view)
    return [changed === view ? element : XmlElement.fromView(changed)]
  }

  end(): readonly never[] {
    return NOTHING
  }
}
