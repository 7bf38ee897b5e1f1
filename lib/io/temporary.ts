// Temporary files, removed however the process ends, short of SIGKILL.
import { rmSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const paths = new Set<string>()

function removeAll(): void {
  for (const path of paths) removeTemporary(path)
}

/**
 * Ends the process only if there is no other listener. Other libraries, and other copies of this one, follow the same
 * rule, so this listener steps aside while they run. It returns as soon as the last of them removes itself: if that one
 * then raises the signal again, the files are still removed.
 */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) === 1) {
    removeAll()
    return void process.kill(process.pid, signal)
  }
  const listenAgain = (): void => {
    process.off('removeListener', listenIfAlone)
    if (paths.size > 0 && !process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal)
  }
  const listenIfAlone = (): void => void (process.listenerCount(signal) === 0 && listenAgain())
  process.off(signal, onSignal).on('removeListener', listenIfAlone)
  process.nextTick(listenAgain)
}

/** A random part for a file name. Such files are created exclusively, so it need not be secret. */
export function randomSuffix(): string {
  return Math.random().toString(36).slice(2, 12)
}

/** A hidden name beside `target` that nobody would take for a finished file. */
export function partialPath(target: string): string {
  return join(dirname(target), `.${basename(target).slice(0, 48)}.${randomSuffix()}.partial`)
}

/** Has a file or folder removed if the process ends before `forgetTemporary` or `removeTemporary`. */
export function trackTemporary(path: string): void {
  if (paths.size === 0) {
    process.on('exit', removeAll)
    for (const signal of SIGNALS) process.prependListener(signal, onSignal)
  }
  paths.add(path)
}

/** Stops tracking a path, because it has been renamed or removed. */
export function forgetTemporary(path: string): void {
  if (!paths.delete(path) || paths.size > 0) return
  process.off('exit', removeAll)
  for (const signal of SIGNALS) process.off(signal, onSignal)
}

/** Removes a tracked file or folder now. */
export function removeTemporary(path: string): void {
  rmSync(path, { force: true, recursive: true })
  forgetTemporary(path)
}
