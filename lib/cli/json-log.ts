// `--log json`: what a command would print on standard error, as one object a line.
import { setInterval } from 'node:timers'
import { writeFully } from '../io/files.js'
import { forgetTemporary, trackTemporary } from '../io/temporary.js'
import { UNFINISHED } from '../jobs/pipeline/failure.js'
import type { Progress } from '../jobs/pipeline/run.js'

const PROGRESS_MILLISECONDS = 2000

/** Whether standard error is for such lines alone. */
export let logsJson = false
let progress: Partial<Progress> = { bytesRead: 0, records: 0, problems: 0 }

const logUnfinished = (): void => logEvent('error', UNFINISHED)

/** Writes a line, if the log is on. */
export function logEvent(event: 'progress' | 'problem' | 'summary' | 'error', fields: object): void {
  if (!logsJson) return
  if (event === 'summary' || event === 'error') forgetTemporary(logUnfinished)
  try {
    writeFully(2, Buffer.from(`${JSON.stringify({ event, time: new Date(), ...fields })}\n`))
  } catch {
    // Nobody is listening, and the exit status still tells.
  }
}

/** Keeps the progress for the next line about it. */
export function noteProgress(latest: Progress): void {
  progress = latest
}

/** Turns the log on. Progress is told by the clock, so that a run which waits shows that it is alive. */
export function startJsonLog(): void {
  if (logsJson) return
  logsJson = true
  trackTemporary(logUnfinished)
  setInterval(() => logEvent('progress', progress), PROGRESS_MILLISECONDS).unref()
  process
    .removeAllListeners('warning')
    .on('warning', ({ name, message }) => logEvent('problem', { code: name, message }))
}
