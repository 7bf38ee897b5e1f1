// Tells which process holds a file, so that what a killed one has left can be told from what a running one needs.
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { statOf } from './files.js'

/** A lock is held for a few renames. One this old was left by a process that died on another machine. */
const ABANDONED_AFTER = 60_000
const RETRY_AFTER = 20

const machine = (): string => hostname().replace(/\W/g, '').slice(-32)

/** Names this process, in characters that suit a file name. */
export function processTag(): string {
  return `${machine()}-${process.pid}`
}

/** Whether the process with a tag ran on this machine, and has ended. */
export function hasEnded(tag: string): boolean {
  const [host, pid] = tag.split('-')
  if (host !== machine() || !/^[1-9]\d*$/.test(pid)) return false
  try {
    return !process.kill(Number(pid), 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}

function tryToLock(path: string): boolean {
  try {
    writeFileSync(path, processTag(), { flag: 'wx' })
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
}

function isAbandoned(path: string): boolean {
  try {
    const tag = readFileSync(path, 'utf8')
    // A process that was killed while it made the file has left it empty.
    const patience = tag === '' ? ABANDONED_AFTER / 30 : ABANDONED_AFTER
    return hasEnded(tag) || Math.abs(Date.now() - (statOf(path)?.mtimeMs ?? Date.now())) > patience
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false
    throw error
  }
}

/** Does some short work while no other process holds a lock file. */
export async function withLockFile(path: string, work: () => void, signal?: AbortSignal): Promise<void> {
  while (!tryToLock(path)) {
    if (isAbandoned(path)) rmSync(path, { force: true })
    else await sleep(RETRY_AFTER)
    signal?.throwIfAborted()
  }
  try {
    work()
  } finally {
    rmSync(path, { force: true })
  }
}
