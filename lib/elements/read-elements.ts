import type { Transform } from 'node:stream'
import { Intake, recordIntake, type InputOptions } from '../bytes/intake.js'
import type { Limits } from '../core/limits.js'
import { checkOptions, ERROR_OPTIONS, LIMIT_OPTIONS, SELECT_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { queueStage } from '../core/stage.js'
import type { Scanner } from '../scan/scanner.js'
import { Framer, type FramerOptions, type SelectOptions } from '../select/framer.js'
import type { ElementView } from '../select/view.js'
import { XmlElement } from './element.js'

/** The options of `readElements`. */
export interface ReadElementsOptions
  extends SelectOptions, ErrorOptions, Limits, Pick<InputOptions, 'fragments' | 'entities'> {}

/** Small neighbours share one copy of up to this many bytes, which is also the most that keeping one of them keeps. */
const SHARED_BYTES = 4096

/** Copies each record out of the scanner, as an element. */
class ElementFramer extends Framer {
  /** The views of the latest records, which are still on the scanner's tape. */
  private readonly run: ElementView[] = []

  constructor(scanner: Scanner, options: FramerOptions, queue: XmlElement[]) {
    super(scanner, options, ({ tape, token, scope, parent, origin }) => {
      const view = { tape, token, scope, parent, origin }
      if (this.run.length > 0 && tape.end(tape.close(token)) - tape.start(this.run[0].token) > SHARED_BYTES)
        this.detach()
      this.run.push(view)
      queue.push(XmlElement.fromView(view))
    })
  }

  override drain(): void {
    try {
      super.drain()
    } finally {
      if (this.run.length > 0) this.detach()
    }
  }

  private detach(): void {
    const views = this.run.splice(0)
    const first = views[0].token
    const tape = this.tape.copyRun(first, views[views.length - 1].token)
    for (const view of views) {
      view.tape = tape
      view.token -= first
    }
  }
}

/**
 * Well-formed UTF-8 → an `XmlElement` for each element that `select` matches; by default the root's children.
 * It repairs nothing: put `repair()` before it for that.
 */
export function readElements(select?: string | ReadElementsOptions, options: ReadElementsOptions = {}): Transform {
  const all = typeof select === 'string' ? { ...options, select } : { ...select, ...options }
  checkOptions('readElements', all, [...SELECT_OPTIONS, ...ERROR_OPTIONS, ...LIMIT_OPTIONS, 'fragments', 'entities'])
  const intake = new Intake({ scanner: recordIntake({ ...all, strict: true }).scanner }, new Reporter(all))
  const queue: XmlElement[] = []
  new ElementFramer(intake.scanner, { ...all, select: all.select ?? '/*/*', kept: 'small' }, queue)
  // The elements are copies, so they outlast the scanner's memory.
  return queueStage(intake, queue).once('end', () => intake.scanner.kernel.recycle())
}
