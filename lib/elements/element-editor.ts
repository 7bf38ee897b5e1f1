import { ByteQueue, ChunkEncoder, slices, type Chunk } from '../core/chunks.js'
import { UsageError, XmlError } from '../core/errors.js'
import { Pause, waitFor } from '../core/pause.js'
import type { Reporter } from '../core/reporter.js'
import { CHUNK_SIZE, NOTHING, type Outputs, type StageLogic } from '../core/stage-logic.js'
import { isPromise } from '../core/values.js'
import type { Scope } from '../parser/index.js'
import type { InputOptions } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'
import type { ElementView } from '../splitter/element-view.js'
import type { SelectOptions } from '../splitter/splitter-options.js'
import { splitterOptionsFor, strictInput } from './element-reader.js'
import { ElementSplitter } from './element-splitter.js'
import { handleElement } from './element-stage.js'
import { XmlElement } from './element.js'
import { NAMESPACE_HINT, namespaceFaultWithin } from './namespace-faults.js'
import { outerXml } from './views.js'

/** Gives the elements that take an element's place. */
export type Edit = Pick<StageLogic<XmlElement, unknown>, 'start' | 'write' | 'close'> & { end?(): Outputs<unknown> }

/** A selected element, and its offsets in the rewriter's output. */
interface Found {
  element: XmlElement
  start: number
  end: number
  /** The scope around it. */
  scope: Scope
  isRoot: boolean
  isFromEntity: boolean
}

function replacementsFor(element: XmlElement, result: unknown): readonly unknown[] {
  if (result === undefined) return [element]
  if (result === null) return NOTHING
  if (!Array.isArray(result)) return [result]
  if (result !== element.children) return result
  throw new UsageError(
    "The edit gave the element's own list of children, as `(one) => one.children = …` does. Give nothing to keep the element, or one.elements to put its children in its place",
  )
}

/** The edit for a user's function. */
export function editBy(change: (element: XmlElement) => unknown): Edit {
  function* awaited(element: XmlElement, result: PromiseLike<unknown>): Generator<unknown> {
    yield* replacementsFor(element, yield* waitFor(result))
  }
  return {
    write(element) {
      const result = change(element)
      return isPromise(result) ? awaited(element, result) : replacementsFor(element, result)
    },
  }
}

/** The logic of `editElements`. */
export class ElementEditor implements StageLogic<Chunk, Buffer> {
  private readonly rewriter: XmlRewriter
  private readonly encoder = new ChunkEncoder()
  private readonly found: Found[] = []
  /** The input without the skipped records, and the offset before which no more edits will come. */
  private readonly source = new ByteQueue()
  private finalUpTo = 0
  private output: Buffer[] = []

  constructor(
    private readonly edit: Edit,
    options: InputOptions & SelectOptions,
    private readonly reporter: Reporter,
  ) {
    const input = strictInput(options, reporter)
    this.rewriter = new XmlRewriter(input)
    new ElementSplitter(input.scanner, splitterOptionsFor(options), (view) => this.note(view))
  }

  start(): Outputs<Buffer> {
    return (this.edit.start?.() ?? NOTHING) as Outputs<never>
  }

  *write(chunk: Chunk): Generator<Buffer | Pause> {
    for (const piece of slices(this.encoder.encode(chunk), CHUNK_SIZE)) yield* this.follow(this.rewriter.write(piece))
  }

  *end(): Generator<Buffer | Pause> {
    yield* this.follow(this.rewriter.write(this.encoder.end()))
    yield* this.follow(this.rewriter.end())
    yield* (this.edit.end?.() ?? NOTHING) as Outputs<never>
  }

  flushWhenIdle(): Buffer[] {
    const output = this.output.concat(this.source.takeUpTo(this.finalUpTo))
    this.output = []
    return output.length > 1 ? [Buffer.concat(output)] : output
  }

  close(): void {
    this.rewriter.close()
    this.edit.close?.()
  }

  private note(view: ElementView): void {
    const { tape, token, scope, parent } = view
    const element = XmlElement.fromView(view)
    const { rewriter } = this
    const isFromEntity = rewriter.input.scanner.window.isEdited(tape.start(token))
    const start = rewriter.outputOffsetOf(tape.start(token))
    const end = rewriter.outputOffsetOf(tape.end(tape.close(token)))
    this.found.push({ element, start, end, scope, isRoot: parent === undefined, isFromEntity })
  }

  /** Scans a piece of the input, and edits its elements. Those before a fault are edited all the same. */
  private *follow(copied: Iterable<Buffer>): Generator<Buffer | Pause> {
    let failure: { error: unknown } | undefined
    try {
      for (const bytes of copied) this.source.add(bytes)
    } catch (error) {
      failure = { error }
    }
    for (const found of this.found.splice(0)) {
      this.finalUpTo = found.start
      const results: unknown[] = []
      for (const result of this.edit.write(found.element)) {
        if (result instanceof Pause) yield* [...this.flushWhenIdle(), result]
        else results.push(result)
      }
      const isKept = results.length === 1 && results[0] === found.element && XmlElement.isAsRead(found.element)
      if (!isKept) this.replace(found, results)
    }
    this.finalUpTo = this.source.end
    yield* this.flushWhenIdle().filter(({ length }) => length > 0)
    if (failure) throw failure.error
  }

  /** An element that cannot be written is rejected. It is never passed on as it was, since the edit may be to hide something. */
  private replace({ element, start, end, scope, isRoot, isFromEntity }: Found, results: unknown[]): void {
    const where = { ...XmlElement.originOf(element) }
    if (!results.every((result) => result instanceof XmlElement))
      throw new UsageError(
        'An edit gives an XmlElement, an array of them, null to remove the element, or nothing to keep it',
      )
    if (isFromEntity)
      throw new XmlError('UNWRITABLE', 'An element that an entity stands for cannot be changed', {
        ...where,
        hint: 'Leave it as it is, or change the entity in the DOCTYPE.',
      })
    const write = (view: ElementView): string => {
      const reason = namespaceFaultWithin(view.tape, view.token, scope.extend(view.scope.all()))
      if (reason) throw new XmlError('UNWRITABLE', reason, { ...where, hint: NAMESPACE_HINT })
      return outerXml(view, scope)
    }
    const texts = results.flatMap((result) => handleElement('editElements', result, this.reporter, write))
    if (isRoot && texts.length !== 1)
      throw new XmlError('UNWRITABLE', 'A document needs exactly one root element', {
        ...where,
        hint: 'Select the children of the root.',
      })
    this.output.push(...this.source.takeUpTo(start), Buffer.from(texts.join('')))
    this.source.takeUpTo(end)
  }
}
