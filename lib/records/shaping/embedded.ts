import { HINTS } from '../../core/codes.js'
import { problemAt, XmlError, type ErrorLocation, type Problem } from '../../core/errors.js'
import { FREE_EXPANSION, resolveLimits } from '../../core/limits.js'
import { Reporter } from '../../core/reporter.js'
import { onTape } from '../../elements/views.js'
import { CheckLevel, Kind, type Tape } from '../../parser/index.js'
import { parseElementPath } from '../../paths/parse.js'
import { follow } from '../../paths/step-matching.js'
import type { Step } from '../../paths/syntax.js'
import { parseTape } from '../../repair/parse-tape.js'
import { recordInputOptions, type InputOptions } from '../../repair/xml-input.js'
import { whereIs, type ElementView } from '../../splitter/element-view.js'
import { truncate } from '../../text/printable.js'
import type { RecordOptions } from '../record.js'
import { rebuild } from './rebuild.js'

/** Applies `embedded`: the text of some fields is read as elements. */
export class EmbeddedReader {
  /** The paths that no record has had. */
  readonly unmatched: Set<string>
  private readonly paths: [source: string, steps: Step[]][]
  /** The bytes of text that it has read, and those that they became. */
  private read = 0
  private expanded = 0

  /** With a `reporter`, and unless `strict`, it makes the usual repairs. */
  constructor(
    private readonly options: RecordOptions & InputOptions,
    private readonly reporter: Reporter | undefined,
  ) {
    const sources = [options.embedded ?? []].flat()
    this.paths = sources.map((source) => [
      source,
      source === '.' ? [] : parseElementPath(source, 'embedded', options.namespaces),
    ])
    this.unmatched = new Set(sources)
  }

  apply(view: ElementView): ElementView {
    for (const [source, steps] of this.paths) {
      const { tape, token, scope } = view
      const fields = follow(steps, tape, token, scope).map((field) => field.token)
      if (fields.length > 0) this.unmatched.delete(source)
      const holders = new Set(fields.filter((field) => tape.shape(field) === 'leaf' && /^\s*</.test(tape.text(field))))
      if (holders.size === 0) continue
      const place = whereIs(view)
      const rebuilt = rebuild(tape, token, (builder, open) => {
        if (!holders.has(open)) return false
        const inner = this.parse(tape.text(open).trim(), source, steps.length, place)
        for (let child = 0; child < inner.length; child = inner.nextSibling(child))
          if (inner.kind(child) !== Kind.Prolog) builder.copy(inner, child, inner.nextSibling(child))
        return true
      })
      view = onTape(view, rebuilt)
    }
    return view
  }

  private parse(text: string, source: string, depth: number, place: ErrorLocation): Tape {
    const { options, reporter } = this
    const { maxDepth, maxEntityRatio } = resolveLimits(options)
    const parts = recordInputOptions({ ...options, strict: options.strict || !reporter, wrappedAt: undefined })
    parts.scanner = { ...parts.scanner, checkLevel: CheckLevel.Content, maxDepth: Math.max(maxDepth - depth - 1, 0) }
    const about = (message: string): string => `In the XML inside ${truncate(source)}: ${message}`
    const onProblem = ({ code, message }: Problem): void => reporter?.report(problemAt(code, about(message), place))
    let tape: Tape
    try {
      tape = parseTape(text, { ...parts, transcoder: undefined }, new Reporter({ onProblem })).tape
    } catch (error) {
      if (!(error instanceof XmlError) || error.code === 'TOO_MANY_PROBLEMS') throw error
      const isLimit = /^TOO_|_TOO_/.test(error.code)
      throw new XmlError(isLimit ? error.code : 'BAD_VALUE', about(error.reason), {
        hint: isLimit ? undefined : HINTS.RECORD_SKIPPED,
      })
    }
    // Each field has a parser of its own, so the allowance for entities is kept here.
    this.read += text.length
    this.expanded += tape.bytes.length
    if (this.expanded > FREE_EXPANSION + maxEntityRatio * this.read)
      throw new XmlError('ENTITY_TOO_LARGE', about('entities expand too far'))
    return tape
  }
}
