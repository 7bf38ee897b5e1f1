import { relocate, XmlError } from '../core/errors.js'
import { objectStage } from '../core/object-stage.js'
import type { Reporter } from '../core/reporter.js'
import type { Stage } from '../core/stage-types.js'
import type { ElementView } from '../split/element-view.js'
import { XmlElement } from './element.js'
import { outerXml } from './views.js'

/** Runs a stage's work on an element, and has the reporter skip it or fail if the work refuses it. */
export function handleElement(
  stage: string,
  input: unknown,
  reporter: Reporter,
  work: (view: ElementView) => void,
): void {
  let view: ElementView | undefined
  try {
    work((view = XmlElement.viewOf(input, stage)))
  } catch (error) {
    const placed =
      error instanceof XmlError && error.line === 0 ? relocate(error, { ...XmlElement.originOf(input) }) : error
    reporter.reject(placed, () => ({ text: view ? outerXml(view) : JSON.stringify(input) }))
  }
}

/** Makes a stage of a change to elements, which returns the same view for no change. */
export function rewritingStage(
  stage: string,
  change: (view: ElementView) => ElementView,
): Stage<XmlElement, XmlElement> {
  return objectStage<XmlElement, XmlElement>(stage, {
    write(element, emit) {
      const view = XmlElement.viewOf(element, stage)
      const changed = change(view)
      emit(changed === view ? element : XmlElement.fromView(changed))
    },
  })
}
