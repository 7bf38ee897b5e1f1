import { ChunkEncoder, encodeLoosely, slices, type Chunk } from '../core/chunks.js'
import { UsageError, type XmlError } from '../core/errors.js'
import type { Limits } from '../core/limits.js'
import type { Reporter } from '../core/reporter.js'
import { CheckLevel, Scanner, type ScannerOptions, type SkippedInput } from '../parser/index.js'
import { Repairer, type RepairerOptions } from './repairer.js'
import type { InvalidCharAction } from './rules/repair-context.js'
import { Transcoder, type EncodingOptions, type TranscoderOptions } from './transcoder.js'

/** The choices that repairs offer. */
export interface RepairChoices extends EncodingOptions {
  /** What to do with a character that XML forbids. By default, one that separates becomes a space, and any other is removed. */
  invalidChars?: InvalidCharAction
  /** The names of elements whose content is text, whatever it looks like. */
  textOnly?: readonly string[]
  /** Removes the line break after every so many characters. Those of SQL Server, after 2,033, go by default; 0 keeps them. */
  wrappedAt?: number
}

/** How the functions that take a source read it. */
export interface InputOptions extends RepairChoices, Limits {
  /** Turns the repairs off, so that anything but well-formed XML is an error. */
  strict?: boolean
  /** Accepts several root elements, or documents end to end, even when `strict`. */
  fragments?: boolean
  /** `'name'` gives a declared entity's name in place of its text. */
  entities?: 'expand' | 'name'
}

/** The parts of an `XmlInput`. */
export interface XmlInputOptions {
  scanner: ScannerOptions
  /** Absent if the input is UTF-8 already. */
  transcoder?: TranscoderOptions
  /** Absent if nothing is repaired. */
  repairer?: RepairerOptions
}

/** The scanner gets this much at a time, or one stride, so that its working set stays in the processor's cache. */
const SLICE = 128 * 1024

/** The parts for reading records with the given options. */
export function recordInputOptions(options: InputOptions): XmlInputOptions {
  const { strict = false, encoding, invalidChars, textOnly, wrappedAt } = options
  if (strict && (textOnly !== undefined || (invalidChars ?? 'error') !== 'error')) {
    throw new UsageError('strict turns the repairs off, so it cannot be combined with invalidChars or textOnly')
  }
  const several = !strict || options.fragments === true
  return {
    scanner: { ...options, checkLevel: several ? CheckLevel.Documents : CheckLevel.Document, concatenated: several },
    transcoder: { encoding, strict, wrappedAt },
    repairer: strict ? undefined : { invalidChars, encoding },
  }
}

/** Takes chunks of any kind to a scanner. Its generators pause after each step, for the caller to take what came of it. */
export class XmlInput {
  readonly scanner: Scanner
  readonly transcoder: Transcoder | undefined
  private readonly encoder = new ChunkEncoder()

  constructor(options: XmlInputOptions, reporter: Reporter) {
    const scanner = (this.scanner = new Scanner(options.scanner, reporter))
    if (options.repairer) scanner.repairer = new Repairer(scanner, options.repairer)
    if (options.transcoder) this.transcoder = new Transcoder(scanner, options.transcoder)
  }

  /** Whether bytes go to the scanner as they are, and none is held back. */
  get isPassingUtf8(): boolean {
    return !this.encoder.isHolding && (this.transcoder?.isPassingUtf8 ?? true)
  }

  /** Takes the encoding that a `Content-Type` names. Only a byte-order mark and the `encoding` option count for more. */
  expectCharset(label: string | undefined): void {
    if (this.transcoder) this.transcoder.charset = label
  }

  /** Goes on as if it had read what another input has. It must be passing UTF-8, and be between tags. */
  skip(skipped: SkippedInput): void {
    this.scanner.skip(skipped)
    this.transcoder?.noteSkipped(Buffer.concat([skipped.tail, Buffer.from(skipped.opener)]))
  }

  /** The chunk is not needed any more once the generator is done. */
  *write(chunk: Chunk): Generator<void> {
    const { scanner, transcoder } = this
    for (const slice of slices(this.encoder.encode(chunk), Math.max(SLICE, scanner.window.stride))) {
      if (scanner.finished) return
      if (!transcoder) scanner.write(slice)
      else for (const _ of transcoder.write(slice, typeof chunk === 'string')) while (scanner.step()) yield
      while (scanner.step()) yield
    }
  }

  /** Takes the whole input. For a small document, that saves a third of the time of `write` and `end`. */
  *readWhole(chunk: Chunk): Generator<void> {
    const { scanner, transcoder } = this
    const bytes = typeof chunk === 'string' ? encodeLoosely(chunk) : this.encoder.encode(chunk)
    if (bytes.length > SLICE || transcoder?.leavesUnchanged(bytes) === false) {
      yield* this.write(chunk)
      return yield* this.end()
    }
    scanner.write(bytes)
    scanner.end()
    while (scanner.step()) yield
  }

  /** Ends the input. A `failure` of its supply is raised once everything before it has been scanned. */
  *end(failure?: XmlError): Generator<void> {
    const { scanner, transcoder } = this
    const rest = this.encoder.end()
    if (rest.length > 0) yield* this.write(rest)
    for (const _ of transcoder?.end() ?? []) while (scanner.step()) yield
    scanner.end(failure && { ...failure, message: failure.reason })
    while (scanner.step()) yield
  }

  /** Frees the scanner. `feed` and the stages call it. */
  close(): void {
    this.scanner.close()
  }
}
