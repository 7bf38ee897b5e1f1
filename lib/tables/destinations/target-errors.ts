// Why a target cannot take the tables.
import { XmlError } from '../../core/errors.js'

/** The error for a target that cannot take the tables. */
export function badTarget(name: string, reason: string, hint?: string, retryable = false): XmlError {
  return new XmlError('BAD_TARGET', `${name} ${reason}`, { hint, retryable })
}

/** The error for a database that another program has held for too long. */
export function lockedTarget(name: string, seconds: number): XmlError {
  const hint = 'Try again later, or wait longer with --lock-timeout (lockTimeout).'
  return badTarget(name, `is still locked by another program after ${seconds} s`, hint, true)
}

/** The error for a change that would break or remove something that the user has made in a database. */
export function blockedBy(name: string, object: string, change: string): XmlError {
  return badTarget(name, `has ${object}, which keeps ${change}`, 'Drop it for this run, and make it again afterwards.')
}
