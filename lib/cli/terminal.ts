import { fstatSync } from 'node:fs'
import { isatty } from 'node:tty'

/** Whether a descriptor is a terminal. A file or a pipe is told without `node:tty`, which is slow to load. */
export function isTerminal(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isCharacterDevice() && isatty(descriptor)
  } catch {
    return false
  }
}
