import { slices } from '../core/chunks.js'
import { XmlError, type Place } from '../core/errors.js'
import type { Limits } from '../core/limits.js'
import { Reporter } from '../core/reporter.js'
import { Byte } from '../text/ascii.js'
import { Entities } from './entities.js'
import { CheckLevel, isInSection, Mode, SiblingNames } from './enums.js'
import { ErrorLocator, type InputProblem } from './error-locator.js'
import { describeStop, SECTION_NAMES, tooLarge, truncation } from './fault-messages.js'
import { Region } from './kernel.js'
import { Slot, Stop, TextOnly } from './memory-layout.js'
import { Prolog } from './prolog.js'
import { ScanState, type ScannerOptions } from './scan-state.js'
import { describeSkipped, type SkippedInput } from './skipped-input.js'
import { EXCERPT_REACH } from './source-buffer.js'
import { StartTagResolver } from './start-tag-resolver.js'
import type { Fault } from './token-handler.js'
import { LONG_STRIDE, NEEDS_INPUT } from './window.js'

/** Repairs faults. The scanner calls it only where the input is not well-formed. */
export interface FaultRepairer {
  /** Looks at the start of the input before anything is scanned. */
  begin(): void
  /** Edits the window so that scanning can go on, or returns the fault that remains. */
  repair(fault: Fault): Fault | undefined
}

/** A pending name or reference longer than this is scanned again only when it has grown by half. */
const RESCAN_THRESHOLD = 1024

/** Turns UTF-8 into tokens for its handler, a step at a time. It accepts only well-formed XML, and asks its repairer about the rest. */
export class Scanner extends ScanState {
  readonly entities = new Entities(this, (content) => checkContent(content, this.limits))
  readonly startTags = new StartTagResolver(this, this.entities)
  readonly prolog = new Prolog(this, this.entities)
  readonly locator = new ErrorLocator(this)
  repairer: FaultRepairer | undefined
  /** Called before input that is no longer needed is dropped. */
  beforeRelease: (() => void) | undefined
  /** Asked first about each fault. It returns true if it has called `handBack`, so that the fault may not come again. */
  interceptFault: (() => boolean) | undefined
  /** Add this to a token to count it from the start of the input. */
  droppedTokens = 0
  /** Work that replaces scanning until it returns true. */
  private task: (() => boolean) | undefined = () => this.begin()
  private isFinished = false
  private isInStep = false
  /** Why the kernel last returned, until that is dealt with. */
  private stopReason = Stop.None

  /** Whether it has reached the end of the input, or was stopped. */
  get finished(): boolean {
    return this.isFinished
  }

  /** Whether it has scanned all that it was given, and that ends outside any tag, reference or section. */
  get isBetweenTags(): boolean {
    const { window, source } = this
    const hasScannedAll = window.filled === source.end && window.position === window.end
    return (
      hasScannedAll && this.mode === Mode.Content && this.stopReason === Stop.NeedsInput && !this.task && !this.finished
    )
  }

  /** Ignores the rest of the input. */
  stop(): void {
    this.isFinished = true
  }

  /** Stops, and frees the memory for another scanner. The tape is empty afterwards. */
  close(): void {
    this.stop()
    // A user's callback may destroy a stage in the middle of a step. The garbage collector frees that memory.
    if (!this.isInStep) this.kernel.release()
  }

  /** Runs `task` in place of scanning, once for each step, until it returns true. */
  suspendFor(task: () => boolean): void {
    this.task = task
  }

  /** Finds the last of the like records after the one at `token`, within `most` of them. */
  findSiblings(
    { token, ready, largest, names }: { token: number; ready: number; largest: number; names: SiblingNames },
    most: number,
  ): { last: number; count: number } {
    const last = this.kernel.exports.findSiblings(token, ready, Math.min(most, ready), largest, names)
    return { last, count: this.kernel.words[Slot.SiblingCount] }
  }

  /** Makes each step longer, unless a limit is so low that checking it less often would show. */
  takeLongStrides(): void {
    const { maxLookahead, maxRecordSize } = this.limits
    if (Math.min(maxLookahead, maxRecordSize) >= 16 * LONG_STRIDE) this.window.stride = LONG_STRIDE
  }

  /** Takes more input. Call `step` until it returns false before giving more. */
  write(bytes: Buffer): void {
    if (this.finished || this.source.ended) return
    try {
      this.source.append(bytes)
    } catch (error) {
      throw this.locator.explain(error)
    }
  }

  /** Marks the end of the input. With a `failure`, that is the error once all before it has been scanned. */
  end(failure?: InputProblem): void {
    if (this.source.ended) return
    this.source.ended = true
    this.locator.failure = failure
  }

  /** Does a bounded amount of work. Returns false when it needs more input, or has finished. */
  step(): boolean {
    if (this.finished || (this.source.end < this.window.wanted && !this.source.ended)) return false
    this.isInStep = true
    try {
      if (this.task) this.runTask(this.task)
      else if (this.stopReason === Stop.NeedsInput) return this.refill()
      else this.scan()
      return true
    } catch (error) {
      if (error === NEEDS_INPUT) return false
      throw this.locator.explain(error)
    } finally {
      this.isInStep = false
    }
  }

  /** Forgets the tokens from `token` on and the elements deeper than `depth`, to scan content again. */
  rewind(token: number, depth: number): void {
    const { words } = this.kernel
    words[Slot.TokensUsed] = token << 2
    words[Slot.Depth] = depth
    words[Slot.Mode] = Mode.Content
    words[Slot.TextOnly] = TextOnly.Off
    words[Slot.Resolution] = words[Slot.InnerQuotes] = 0
    this.cursor = Math.min(this.cursor, token)
    this.startTags.closeScopes()
    this.stopReason = Stop.None
  }

  /** At a fault: gives up the input that it has not accepted, and describes that which it has accepted since a place. */
  handBack(since: Place): { skipped: SkippedInput; rest: Buffer } {
    const { window, source } = this
    const position = this.inTag ? this.tape.start(this.ready) : window.position
    if (this.inTag) this.rewind(this.ready, this.depth)
    // An entity's text stays, since its reference has been accepted.
    const address = window.afterEdits(position)
    const offset = window.toSource(address)
    const rest = Buffer.from(source.view(offset, source.end))
    const skipped = describeSkipped(source, since, offset, address === position ? this.mode : Mode.Content)
    window.restart(address, '', offset)
    window.position = position
    window.wanted = -Infinity
    source.truncate(offset)
    return { skipped, rest }
  }

  /** Goes on as if it had scanned what another scanner has. It must be between tags. */
  skip(skipped: SkippedInput): void {
    const { window, source } = this
    source.skip(skipped)
    window.restart(window.position, skipped.opener, source.end)
    this.stopReason = Stop.None
  }

  /** Releases the input before an offset. */
  release(offset: number): void {
    this.beforeRelease?.()
    if (!this.source.canRelease(offset)) return
    this.locator.beforeRelease(offset)
    this.source.release(offset)
  }

  /** A task may hand over to another. */
  private runTask(task: () => boolean): void {
    if (task() && this.task === task) this.task = undefined
  }

  private begin(): true {
    this.raise(this.prolog.begin())
    this.repairer?.begin()
    return true
  }

  private refill(): boolean {
    const { window, source } = this
    const pending = window.end - window.position
    const fault = this.handler.beforeRefill?.() ?? this.checkTokenSize()
    if (fault) return this.raise(fault)
    const minimum = pending > RESCAN_THRESHOLD ? pending >> 1 : 0
    window.awaitSource(window.filled + minimum)
    this.compact()
    if (window.fill(minimum) || (source.ended && !this.kernel.words[Slot.Final])) this.stopReason = Stop.None
    else if (source.ended) this.finish()
    else return false
    return true
  }

  private checkTokenSize(): Fault | undefined {
    const start = this.inTag ? this.tape.start(this.ready) : this.window.position
    return this.window.end - start > this.limits.maxRecordSize
      ? tooLarge(this, 'A tag or a reference', start)
      : undefined
  }

  private compact(): void {
    const { releasableUpTo, oldestToken: token } = this
    this.release(this.window.toSource(releasableUpTo))
    const moved = this.window.compact(releasableUpTo)
    if (moved === 0) return
    this.kernel.exports.dropTokens(token << 2, moved)
    this.droppedTokens += token
  }

  private scan(): void {
    if (this.stopReason === Stop.None) this.runKernel()
    // The handler may have given up on a record, or on the rest of the input.
    if (this.finished || this.task || this.stopReason === Stop.NeedsInput) return
    this.raise(this.handle(this.stopReason))
    this.stopReason = Stop.None
  }

  private runKernel(): void {
    const { kernel, window } = this
    kernel.words[Slot.Final] = window.isFinal ? 1 : 0
    this.stopReason = kernel.exports.scan()
    if (kernel.words[Slot.Section] !== 0) {
      this.locator.beginSection(window.toSource(kernel.words[Slot.Section]))
      kernel.words[Slot.Section] = 0
    }
    this.emitTokens()
  }

  private emitTokens(): void {
    if (this.handler.onTokens) this.handler.onTokens()
    else this.cursor = this.ready
  }

  private handle(stop: Stop): Fault | undefined {
    const { kernel } = this
    switch (stop) {
      case Stop.TokensFull:
        this.compact()
        kernel.reserve(Region.Tokens, kernel.words[Slot.TokensUsed] * 1.25)
        return undefined
      case Stop.NamesFull:
        kernel.reserve(Region.Names, kernel.size(Region.Names) * 2)
        return undefined
      case Stop.ResolveTag:
        return this.startTags.resolveTag()
      case Stop.ScopeEnd:
        this.startTags.closeScopes()
        return undefined
      case Stop.Declaration:
        return this.prolog.readDeclaration()
      case Stop.Doctype:
        return this.prolog.readDoctype()
      case Stop.Entity:
        return this.entities.expandReference()
      case Stop.NestedOpener:
        return this.repairer && this.handler.onNestedOpener?.(kernel.words[Slot.Fault])
      default:
        return describeStop(this, stop)
    }
  }

  private raise(fault: Fault | undefined): true {
    if (fault === undefined || this.interceptFault?.()) return true
    if (this.repairer) this.locator.awaitExcerpt(fault.at)
    const remaining = this.repairer ? this.repairer.repair(fault) : fault
    if (remaining) this.window.awaitSource(this.window.toSource(Math.max(fault.at, remaining.at)) + EXCERPT_REACH + 1)
    if (remaining && !this.handler.onFault) throw this.locator.error(remaining)
    if (remaining) this.handler.onFault?.(remaining)
    this.stopReason = Stop.None
    return true
  }

  private finish(): void {
    const fault = this.faultAtEnd()
    if (fault) {
      this.raise(fault)
      return
    }
    if (this.locator.failure) throw this.locator.error(truncation(this))
    this.locator.reportNotes(Infinity)
    this.emitTokens()
    this.handler.onEnd?.()
    this.stop()
  }

  private faultAtEnd(): Fault | undefined {
    const { window, mode } = this
    const { position, end } = window
    if (!this.checksNesting) {
      if (mode === Mode.Tag || isInSection(mode) || position === end) return undefined
      this.kernel.words[Slot.Fault] = position
      return describeStop(this, window.byte(position) === Byte.Ampersand ? Stop.Ampersand : Stop.LessThan)
    }
    if (isInSection(mode)) {
      const message = `A ${SECTION_NAMES[mode]} is never closed, or the input is cut off inside it`
      return { code: 'UNCLOSED_SECTION', message, at: position }
    }
    if (this.depth > 0 || mode !== Mode.Content || position < end) return truncation(this)
    return this.prolog.faultWithoutRoot()
  }
}

const SLICE = 128 * 1024

/** Scans bytes that are all at hand, and returns their first fault. */
export function firstError(bytes: Buffer, options: ScannerOptions): XmlError | undefined {
  const scanner = new Scanner(options, new Reporter({}))
  try {
    for (const slice of slices(bytes, SLICE)) {
      scanner.write(slice)
      while (scanner.step());
    }
    scanner.end()
    while (scanner.step());
    return undefined
  } catch (error) {
    if (error instanceof XmlError) return error
    throw error
  } finally {
    scanner.close()
  }
}

/** Why the text of an entity, as a byte string, is not well-formed, if it is not. */
function checkContent(content: string, limits: Limits): string | undefined {
  const bytes = Buffer.from(`<entity>${content}</entity>`, 'latin1')
  return firstError(bytes, { ...limits, checkLevel: CheckLevel.Document, entities: 'check', isExcerpt: true })?.reason
}
