// Opens a SQLite file in place, under SQLite's own lock.
//
// Closing any descriptor of a file drops all the locks that the process has on it, so nothing here opens the file by itself.
import { accessSync, constants, rmSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { UsageError } from '../../../core/errors.js'
import { statOf } from '../../../io/files.js'
import { realTarget } from '../../../io/partial-file.js'
import { forgetTemporary, removeTemporary, trackTemporary } from '../../../io/temporary.js'
import { printable } from '../../../text/printable.js'
import { DEFAULT_LOCK_TIMEOUT, type DestinationOptions } from '../destination.js'
import { badTarget, lockedTarget } from '../target-errors.js'
import { loadSqlite, type Database, type SqliteLibrary } from './sqlite-library.js'

/** Milliseconds between attempts. SQLite's own waiting would stop the event loop. */
const RETRY_AFTER = 20
/** Without `secure_delete`, a value that was deleted or is now excluded would stay in the file's free pages. */
const SETTINGS = ['busy_timeout = 0', 'temp_store = FILE', 'legacy_alter_table = ON', 'secure_delete = ON']
const SYSTEM_ERRORS: [RegExp, string][] = [
  [/disk is full/, 'ENOSPC'],
  [/disk I\/O error/, 'EIO'],
]

const isBusy = (error: unknown): boolean => /database is locked|database is busy/.test((error as Error).message)

/** A connection in a transaction that may write. */
export class SqliteConnection {
  database!: Database
  private isOpen = false
  private readonly path: string
  /** Whether there was no file, so that none is left after a failure. */
  private isNew: boolean
  private readonly rollBack = (): void => this.disconnect()

  private constructor(
    private readonly library: SqliteLibrary,
    private readonly options: DestinationOptions,
    private readonly checkWanted: () => void,
  ) {
    this.path = realTarget(options.target)
    this.isNew = !statOf(this.path)
  }

  /** Opens a file, and waits until no other program writes to it. */
  static async open(options: DestinationOptions, checkWanted: () => void): Promise<SqliteConnection> {
    const { target } = options
    const stats = statOf(target)
    if (stats?.isFile() === false) throw new UsageError(`${printable(target)} is not a file`)
    try {
      accessSync(stats ? target : dirname(realTarget(target)), constants.W_OK)
    } catch (error) {
      throw Object.assign(error as Error, { path: target })
    }
    const connection = new SqliteConnection(await loadSqlite(), options, checkWanted)
    trackTemporary(connection.rollBack)
    try {
      await connection.whenFree(() => connection.tryToBegin())
      return connection
    } catch (error) {
      connection.close()
      throw error
    }
  }

  /** Runs some work, and puts an error of SQLite into the user's terms. */
  attempt<Result>(work: () => Result): Result {
    try {
      return work()
    } catch (error) {
      throw this.explain(error)
    }
  }

  /** Readers may have to finish first. */
  async commit(): Promise<void> {
    await this.whenFree(() => {
      this.database.exec('COMMIT')
      return true
    })
    this.isNew = false
    try {
      // In WAL mode the old pages stay in the file, and in its log, until a checkpoint.
      this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // The run is committed, and SQLite makes the checkpoint later.
    }
  }

  close(): void {
    try {
      removeTemporary(this.rollBack)
    } finally {
      forgetTemporary(this.rollBack)
    }
  }

  private explain(error: unknown): unknown {
    const { target } = this.options
    if (!(error instanceof Error) || error.name === 'XmlError' || error instanceof TypeError) return error
    const code = SYSTEM_ERRORS.find(([pattern]) => pattern.test(error.message))?.[1]
    if (code) return Object.assign(error, { code, path: target })
    if (error.message.includes('not a database')) return badTarget(target, 'is not a SQLite database')
    return badTarget(target, `cannot be written: ${error.message}`)
  }

  private async whenFree(attempt: () => boolean): Promise<void> {
    const { target, lockTimeout = DEFAULT_LOCK_TIMEOUT } = this.options
    for (const deadline = process.uptime() + lockTimeout; ; await sleep(RETRY_AFTER)) {
      this.checkWanted()
      try {
        if (attempt()) return
      } catch (error) {
        if (!isBusy(error)) throw this.explain(error)
        if (process.uptime() >= deadline) throw lockedTarget(target, lockTimeout)
      }
    }
  }

  /** Returns false if the file was removed meanwhile, by a run that had made it and failed. */
  private tryToBegin(): boolean {
    const before = statOf(this.path)
    // SQLite takes a file of one byte for an empty database.
    if (before?.size === 1) throw badTarget(this.options.target, 'is not a SQLite database')
    // A row is written before its parent.
    const database = new this.library.DatabaseSync(this.path, { enableForeignKeyConstraints: false })
    try {
      const opened = before ?? statOf(this.path)
      database.exec(`${SETTINGS.map((setting) => `PRAGMA ${setting};`).join('')} BEGIN IMMEDIATE`)
      this.isOpen = opened !== undefined && statOf(this.path)?.ino === opened.ino
    } finally {
      if (!this.isOpen) database.close()
    }
    if (this.isOpen) this.database = database
    return this.isOpen
  }

  private disconnect(): void {
    if (!this.isOpen) return
    this.isOpen = false
    for (const step of [() => this.database.exec('ROLLBACK'), () => this.isNew && this.removeIfEmpty()]) {
      try {
        step()
      } catch {
        // The transaction has ended already, or another program has taken the file since.
      }
    }
    this.database.close()
    if (statOf(`${this.path}-journal`)?.size) this.recover()
  }

  /** After a failed write, SQLite leaves the rollback to the next connection. A reader that may not write could not do that. */
  private recover(): void {
    let database: Database | undefined
    try {
      database = new this.library.DatabaseSync(this.path, { enableForeignKeyConstraints: false })
      database.exec('SELECT count(*) FROM sqlite_master')
    } catch {
      // Another program has the file, and with it the journal.
    }
    database?.close()
  }

  /** Under the lock no other run can have begun to write, and without a journal nothing is left beside the file. */
  private removeIfEmpty(): void {
    this.database.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE')
    if (statOf(this.path)?.size === 0) rmSync(this.path)
  }
}
