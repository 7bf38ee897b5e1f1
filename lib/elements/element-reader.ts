import type { Chunk } from '../core/chunks.js'
import type { Reporter } from '../core/reporter.js'
import type { StageLogic } from '../core/stage-logic.js'
import { takeAfterEach, type Stepper } from '../core/steps.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import type { ElementView } from '../splitter/element-view.js'
import type { RecordSplitterOptions, SelectOptions } from '../splitter/splitter-options.js'
import { ElementMaker } from './element-maker.js'
import { ElementSplitter } from './element-splitter.js'
import type { XmlElement } from './element.js'

/** An input that accepts only well-formed UTF-8. */
export function strictInput(options: InputOptions, reporter: Reporter): XmlInput {
  return new XmlInput({ scanner: recordInputOptions({ ...options, strict: true }).scanner }, reporter)
}

/** How a stage finds its elements. It cannot know what later stages will ask of their ancestors. */
export function splitterOptionsFor(options: SelectOptions): RecordSplitterOptions {
  return { ...options, select: options.select ?? '/*/*', ancestorNeeds: 'unknown' }
}

/** The logic of `readElements`. */
export class ElementReader implements StageLogic<Chunk, XmlElement> {
  readonly input: XmlInput
  /** What takes the chunks: the input, or in a chain something in front of it. */
  stepper: Stepper
  readonly splitter: ElementSplitter
  private readonly queue: ElementView[] = []
  private readonly maker = new ElementMaker()

  constructor(
    readonly options: InputOptions & SelectOptions,
    reporter: Reporter,
  ) {
    this.stepper = this.input = strictInput(options, reporter)
    this.splitter = new ElementSplitter(this.input.scanner, splitterOptionsFor(options), (view) =>
      this.queue.push(view),
    )
  }

  write(chunk: Chunk): Iterable<XmlElement> {
    return this.elementsOf(takeAfterEach(this.stepper.write(chunk), this.queue))
  }

  end(): Iterable<XmlElement> {
    return this.elementsOf(takeAfterEach(this.stepper.end(), this.queue))
  }

  /** The elements of the scanner's last step. */
  takeElements(): Iterable<XmlElement> {
    return this.elementsOf([this.queue.splice(0)])
  }

  private *elementsOf(batches: Iterable<ElementView[]>): Generator<XmlElement> {
    for (const views of batches) for (const view of views) yield this.maker.make(view)
  }

  close(): void {
    this.stepper.close?.()
  }
}
