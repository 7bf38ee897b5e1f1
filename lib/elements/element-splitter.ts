import type { Scanner } from '../parser/index.js'
import type { ElementView } from '../splitter/element-view.js'
import { RecordSplitter } from '../splitter/record-splitter.js'
import type { RecordSplitterOptions } from '../splitter/splitter-options.js'

/** Small neighbours share one copy of up to this many bytes, which is also the most that keeping one of them keeps. */
const SHARED_BYTES = 4096

/** Copies each record out of the scanner. */
export class ElementSplitter extends RecordSplitter {
  /** Takes the records as they are found, so that none is copied. */
  divert: ((found: ElementView) => boolean) | undefined
  /** The views of the latest records, which are still on the scanner's tape. */
  private readonly latest: ElementView[] = []

  /** `onView` gets a view that moves to its copy before the scanner's step ends. */
  constructor(scanner: Scanner, options: RecordSplitterOptions, onView: (view: ElementView) => unknown) {
    super(scanner, options, (found) => {
      if (this.divert) return this.divert(found)
      const { tape, token, scope, parent, origin } = found
      const view = { tape, token, scope, parent, origin }
      if (this.latest.length > 0 && tape.end(tape.close(token)) - tape.start(this.latest[0].token) > SHARED_BYTES)
        this.detach()
      this.latest.push(view)
      onView(view)
      return false
    })
  }

  override onTokens(): void {
    try {
      super.onTokens()
    } finally {
      if (this.latest.length > 0) this.detach()
    }
  }

  private detach(): void {
    const views = this.latest.splice(0)
    const first = views[0].token
    const tape = this.tape.copySiblings(first, views[views.length - 1].token)
    for (const view of views) {
      view.tape = tape
      view.token -= first
    }
  }
}
