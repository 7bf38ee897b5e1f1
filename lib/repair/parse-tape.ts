import type { Reporter } from '../core/reporter.js'
import { tooLarge, type Tape } from '../parser/index.js'
import { XmlInput, type XmlInputOptions } from './xml-input.js'

/** Scans a text that is all at hand, and gives a tape of its own with all its tokens. */
export function parseTape(text: string | Uint8Array, options: XmlInputOptions, reporter: Reporter): Tape {
  const input = new XmlInput(options, reporter)
  const { scanner } = input
  let tape: Tape | undefined
  scanner.handler = {
    needsCertainty: true,
    onTokens: () => undefined,
    beforeRefill: () =>
      scanner.window.toEditedOffset(scanner.window.position) > scanner.limits.maxRecordSize
        ? tooLarge(scanner, 'The document', scanner.window.position)
        : undefined,
    onEnd: () => void (tape = scanner.tape.copyTokens(0, scanner.ready)),
  }
  try {
    for (const _ of input.readWhole(text));
    return tape as Tape
  } finally {
    input.close()
  }
}
