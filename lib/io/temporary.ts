// Temporary files, removed however the process ends, short of SIGKILL.
import { rmSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { entriesIn } from './files.js'
import { hasEnded, processTag } from './process-lock.js'

type Cleanup = string | (() => void)

/** The signals that ask a process to end. */
export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const SIGNAL_NUMBERS: Record<string, number> = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 }
const ABANDONED_AFTER = 24 * 60 * 60 * 1000

/** What is to be done if the process ends: a path to remove, or a function to call. */
const cleanups = new Set<Cleanup>()

/** Exits with the status that a shell gives for a signal. */
export function exitFor(signal: NodeJS.Signals): never {
  process.exit(128 + SIGNAL_NUMBERS[signal])
}

function removeAll(): void {
  for (const cleanup of cleanups) removeTemporary(cleanup)
}

/**
 * Ends the process only if there is no other listener. Other libraries, and other copies of this one, follow the same
 * rule, so this listener steps aside while they run. It returns as soon as the last of them removes itself: if that one
 * then raises the signal again, the files are still removed.
 */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) === 1) {
    removeAll()
    // Process 1 of a container would ignore the signal, and run on without its files.
    if (process.pid === 1) exitFor(signal)
    else process.kill(process.pid, signal)
    return
  }
  const listenAgain = (): void => {
    process.off('removeListener', listenIfAlone)
    if (cleanups.size > 0 && !process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal)
  }
  const listenIfAlone = (): void => {
    if (process.listenerCount(signal) === 0) listenAgain()
  }
  process.off(signal, onSignal).on('removeListener', listenIfAlone)
  process.nextTick(listenAgain)
}

/** A random part for a file name. Such files are created exclusively, so it need not be secret. */
export function randomSuffix(): string {
  return Math.random().toString(36).slice(2, 12)
}

/** The start of the hidden names beside a target. The parts of one output share it. */
const partialPrefix = (target: string): string =>
  `.${basename(target)
    .replace(/-\d{5,}(?=\.|$)/, '')
    .slice(0, 48)}.`

/** A hidden name beside `target` that nobody would take for a finished file. It says which process has made it. */
export function partialPath(target: string): string {
  return join(dirname(target), `${partialPrefix(target)}${processTag()}-${randomSuffix()}.partial`)
}

/** In a container, a killed run may have had the number of this process. Of another machine's, only its age can tell. */
function isAbandoned(path: string, tag: string): boolean {
  if (tag.startsWith(`${processTag()}-`)) return statSync(path).mtimeMs < performance.timeOrigin
  if (hasEnded(tag)) return true
  const stats = statSync(path)
  return stats.isFile() && Date.now() - stats.mtimeMs > ABANDONED_AFTER
}

/** Removes the partial files and folders for a target that killed runs have left. */
export function removeAbandoned(target: string): void {
  const prefix = partialPrefix(target)
  try {
    for (const { name } of entriesIn(dirname(target))) {
      const tag = name.startsWith(prefix) ? /^([\w-]+)\.partial$/.exec(name.slice(prefix.length))?.[1] : undefined
      const path = join(dirname(target), name)
      if (tag !== undefined && isAbandoned(path, tag)) rmSync(path, { recursive: true, force: true })
    }
  } catch {
    // They may be another user's, and they do no harm.
  }
}

/** Has a file or folder removed, or a function called, if the process ends before `forgetTemporary` or `removeTemporary`. */
export function trackTemporary(cleanup: Cleanup): void {
  if (cleanups.size === 0) {
    process.on('exit', removeAll)
    for (const signal of ENDING_SIGNALS) process.prependListener(signal, onSignal)
  }
  cleanups.add(cleanup)
}

/** Stops tracking a path, because it has been renamed or removed. */
export function forgetTemporary(cleanup: Cleanup): void {
  if (!cleanups.delete(cleanup) || cleanups.size > 0) return
  process.off('exit', removeAll)
  for (const signal of ENDING_SIGNALS) process.off(signal, onSignal)
}

/** Removes a tracked file or folder now, or calls a tracked function. */
export function removeTemporary(cleanup: Cleanup): void {
  if (typeof cleanup === 'string') rmSync(cleanup, { force: true, recursive: true })
  else cleanup()
  forgetTemporary(cleanup)
}
