import type { Chunk } from '../core/chunks.js'
import type { Reporter } from '../core/reporter.js'
import type { StageLogic } from '../core/stage-logic.js'
import { drainAfterEach, type Stepper } from '../core/steps.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import type { RecordSplitterOptions, SelectOptions } from '../splitter/splitter-options.js'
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
  /** The elements of the scanner's last step. */
  readonly queue: XmlElement[] = []

  constructor(
    readonly options: InputOptions & SelectOptions,
    reporter: Reporter,
  ) {
    this.stepper = this.input = strictInput(options, reporter)
    this.splitter = new ElementSplitter(this.input.scanner, splitterOptionsFor(options), (element) =>
      this.queue.push(element),
    )
  }

  write(chunk: Chunk): Iterable<XmlElement> {
    return drainAfterEach(this.stepper.write(chunk), this.queue)
  }

  end(): Iterable<XmlElement> {
    return drainAfterEach(this.stepper.end(), this.queue)
  }

  close(): void {
    this.stepper.close?.()
  }
}
