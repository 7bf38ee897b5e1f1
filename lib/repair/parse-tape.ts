import type { Place } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import { Kind, nextToken, tooLarge, type Scanner, type Tape } from '../parser/index.js'
import { XmlInput, type XmlInputOptions } from './xml-input.js'

/** A whole text as tokens, with its first element and the place of that. */
export interface ParsedText {
  tape: Tape
  first: number
  place: Place
}

function copyOut({ tape, ready, source, window }: Scanner): ParsedText {
  let first = 0
  while (first < ready && tape.kind(first) !== Kind.Open) first = nextToken(first)
  return {
    tape: tape.copyTokens(0, ready),
    first,
    place: source.locate(first < ready ? window.toSource(tape.start(first)) : 0),
  }
}

/** Scans a text that is all at hand, and gives a tape of its own with all its tokens. */
export function parseTape(text: string | Uint8Array, options: XmlInputOptions, reporter: Reporter): ParsedText {
  const input = new XmlInput(options, reporter)
  const { scanner } = input
  let parsed: ParsedText | undefined
  scanner.handler = {
    needsCertainty: true,
    onTokens: () => undefined,
    beforeRefill: () =>
      scanner.window.toEditedOffset(scanner.window.position) > scanner.limits.maxRecordSize
        ? tooLarge(scanner, 'The document', scanner.window.position)
        : undefined,
    onEnd: () => {
      parsed = copyOut(scanner)
    },
  }
  try {
    for (const _ of input.readWhole(text));
    return parsed as ParsedText
  } finally {
    input.close()
  }
}
