// Keeps a record that is within the limits from ending the process, or failing obscurely, for want of memory.
import { XmlError } from '../core/errors.js'
import { nextToken } from '../parser/index.js'
import { describeSize } from '../text/printable.js'
import { whereIs, type ElementView } from './element-view.js'

/** The most that making a record object, or rewriting an element, was measured to take on V8's heap for each token. */
const HEAP_PER_TOKEN = 100
const HEAP_PER_BYTE = 4
/** A smaller record is not worth the check. */
const LEAST_CHECKED = 1024 * 1024

/** Refuses an element whose values V8's heap has no room for. */
export function checkHeapFor(view: ElementView): void {
  const { tape, token } = view
  const close = tape.close(token)
  const size = tape.end(close) - tape.start(token)
  if (size < LEAST_CHECKED) return
  const needed = (HEAP_PER_TOKEN * (close - token)) / nextToken(0) + HEAP_PER_BYTE * size
  if (needed <= process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit) return
  const hint = 'Select a smaller element, or give Node more memory: node --max-old-space-size=MEGABYTES'
  throw new XmlError('RECORD_TOO_LARGE', `A record of ${describeSize(size)} needs more memory than Node has`, {
    ...whereIs(view),
    hint,
  })
}

/** Turns V8's refusal of a string or a buffer into an error about the record. */
export function explainTooLong(error: unknown, view: ElementView): unknown {
  const { code, message } = error as NodeJS.ErrnoException
  if (
    code !== 'ERR_STRING_TOO_LONG' &&
    !(error instanceof RangeError && /^Invalid (?:string|array) length/.test(message))
  )
    return error
  return new XmlError('RECORD_TOO_LARGE', "A record's output is longer than a string can be", {
    ...whereIs(view),
    hint: 'Select a smaller element.',
  })
}
