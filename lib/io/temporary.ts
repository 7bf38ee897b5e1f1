// Temporary files, removed however the process ends, short of SIGKILL.
import { rmSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const paths = new Set<string>()

function removeAll(): void {
  for (const path of paths) removeTemporary(path)
}

/** The listeners of signal-exit, which many tools load. Like ours, they end the process only if nobody else listens. */
function bystanders(): number {
  type Holder = Record<string | symbol, { count?: number } | undefined>
  const emitters = [
    (globalThis as unknown as Holder)[Symbol.for('signal-exit emitter')],
    (process as unknown as Holder).__signal_exit_emitter__,
  ]
  return emitters.reduce((sum, emitter) => sum + (emitter?.count ?? 0), 0)
}

function onSignal(signal: NodeJS.Signals): void {
  // A program with a handler of its own decides what happens, and its exit cleans up.
  if (process.listenerCount(signal) > 1 + bystanders()) return
  removeAll()
  if (process.listenerCount(signal) === 0) process.kill(process.pid, signal)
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
