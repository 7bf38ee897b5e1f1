// What a scheduler is told of a run that has failed.
import { appendFileSync, closeSync, fsyncSync } from 'node:fs'
import { XmlError, type ErrorLocation } from '../../core/errors.js'
import { namesDescriptor, statOf, writeFully } from '../../io/files.js'
import { PartialFile } from '../../io/partial-file.js'
import dependencies from '../../text/dependencies.cjs'
import { withoutPasswords } from '../../text/printable.js'

/** The `error` in the summary of a run that has failed. */
export interface Failure extends Omit<ErrorLocation, 'excerpt'> {
  /** A code of this package, or of the system. */
  code: string
  message: string
  /** The HTTP status with which a server refused. */
  status?: number
  /** Whether the same run may succeed later: true for a lock, a connection or a full disk, and false for bad input. */
  retryable: boolean
}

/** Stands for a run until its end, which a killed one never reaches. */
export const UNFINISHED: Failure = {
  code: 'UNFINISHED',
  message: 'The run has not come to its end: it is still going, or it was stopped',
  retryable: true,
}

const PASSING_ERRORS =
  /^(?:ENOSPC|EDQUOT|EAGAIN|EMFILE|ENFILE|ENOMEM|ESTALE|ETIMEDOUT|ECONN\w+|ENET\w+|EHOST\w+|ENOTFOUND|EAI_AGAIN|AbortError|TimeoutError)$/

/** The errors that a summary has been written for. */
export const summarized = new WeakSet<object>()

/** Any error as a `Failure`. */
export function describeFailure(error: unknown): Failure {
  if (error instanceof XmlError) {
    const { code, reason, file, line, column, offset, record, status, retryable } = error
    return { code, message: withoutPasswords(reason), file, line, column, offset, record, status, retryable }
  }
  const { code, name = 'Error', message = String(error), path } = Object(error) as NodeJS.ErrnoException
  const known = typeof code === 'string' ? code : name
  const retryable = [known, name].some((one) => PASSING_ERRORS.test(one))
  return { code: known, message: withoutPasswords(message), file: path && withoutPasswords(path), retryable }
}

/** Writes the summary of a run that has failed or is still going. It never throws, since the run's own outcome matters more. */
export function writeFailure(path: string, summary: { error: Failure }): void {
  const text = Buffer.from(`${JSON.stringify(summary, null, 2)}\n`)
  const bytes = /\.gz$/i.test(path) ? dependencies.zlib().gzipSync(text) : text
  let file: PartialFile | undefined
  try {
    // What is written to a pipe or a device cannot be replaced later.
    if (namesDescriptor(path) || statOf(path)?.isFile() === false)
      return summary.error === UNFINISHED ? undefined : appendFileSync(path, bytes)
    file = new PartialFile(path)
    const descriptor = file.create()
    try {
      writeFully(descriptor, bytes)
      fsyncSync(descriptor)
    } finally {
      closeSync(descriptor)
    }
    file.publish()
  } catch {
    file?.discard()
  }
}
