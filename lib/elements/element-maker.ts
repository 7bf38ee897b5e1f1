import type { ElementView } from '../splitter/element-view.js'
import { XmlElement } from './element.js'

/** One element in so many is lazy in any case, to show whether the script reads its parts. */
const SAMPLE_DISTANCE = 128

/**
 * Makes the elements for one script. They are lazy, unless the script has lately read the parts of such an element: putting
 * off that work then only adds a fifth to it.
 */
export class ElementMaker {
  private count = 0
  private sample: XmlElement | undefined
  private makesWhole = false

  /** The view must have a tape of its own. */
  make(view: ElementView): XmlElement {
    if (this.count++ % SAMPLE_DISTANCE > 0)
      return this.makesWhole ? XmlElement.readAtOnce(view) : XmlElement.fromView(view)
    this.makesWhole = this.sample !== undefined && XmlElement.hasBeenRead(this.sample)
    return (this.sample = XmlElement.fromView(view))
  }
}
