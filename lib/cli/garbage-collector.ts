// Settings of V8 that keep a long job small and fast. The library leaves V8 alone.
import { setTimeout } from 'node:timers'

/** Among many small documents, one unlucky collection makes V8 allocate each one's objects as old. That took a quarter of the time. */
const NO_PRETENURING = '--no-allocation-site-pretenuring'
/**
 * V8 doubles its young generation for as long as a program runs, and used input buffers then wait longer to be freed. Over 5 GB
 * that added a fifth to the peak. After a second, a job has the size that it needs.
 */
const NO_GROWTH = '--semi-space-growth-factor=1'

/** By default the heap grows to four times what is alive, and the list of a folder's files is alive throughout. */
const SLOW_GROWTH = '--heap-growing-percent=50'

const setFlag = (flag: string): void => process.getBuiltinModule('node:v8').setFlagsFromString(flag)

/** Makes both settings once a job has proved long, so that a short one does not pay for loading `node:v8`. */
export function tuneWhenLong(): void {
  setTimeout(setFlag, 50, NO_PRETENURING).unref()
  setTimeout(setFlag, 1000, NO_GROWTH).unref()
}

/** Makes all settings now, since no timer runs while a folder is listed. */
export function tuneNow(): void {
  for (const flag of [NO_PRETENURING, NO_GROWTH, SLOW_GROWTH]) setFlag(flag)
}
