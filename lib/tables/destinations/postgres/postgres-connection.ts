// One connection to a PostgreSQL server, whose errors never show a password.
import { finished } from 'node:stream/promises'
import type Postgres from 'postgres'
import { UsageError, XmlError } from '../../../core/errors.js'
import { importPackage } from '../../../core/unbundled.js'
import { DEFAULT_LOCK_TIMEOUT, type DestinationOptions } from '../destination.js'
import type { Parameter } from '../sql/sql-driver.js'
import { badTarget, lockedTarget } from '../target-errors.js'
import { settingsFor, type ConnectionSettings } from './connection-settings.js'

const LOCK_NOT_AVAILABLE = '55P03'
/** No connection, a conflict with another transaction, too few resources, or a server that is starting or stopping. */
const PASSING_ERRORS = /^(?:CONNECT|ECONN|ENET|EHOST|ETIMEDOUT|ENOTFOUND|ENOENT|EAI_AGAIN|EPIPE|08|40|53|57P0|25P03)/
const DEPENDENT_OBJECTS = /^(?:2BP01|0A000)$/
const LOST_CONNECTION = /^(?:CONNECTION_|ECONNRESET|EPIPE|ERR_STREAM|57P0)/
/** A connection. Its statements run in the order in which they are given. */
export class PostgresConnection {
  private readonly abort = (): void => {
    void this.close()
  }
  private closing: Promise<void> | undefined
  private sql!: Postgres.ReservedSql

  private constructor(
    private readonly pool: Postgres.Sql,
    readonly name: string,
    private readonly options: DestinationOptions,
  ) {
    options.signal?.addEventListener('abort', this.abort)
  }

  /** Connects as psql would. */
  static async open(options: DestinationOptions): Promise<PostgresConnection> {
    const settings = settingsFor(options.target)
    const [first, second] = settings.attempts
    try {
      return await PostgresConnection.connect(options, settings, first)
    } catch (error) {
      if (second === undefined || !(error instanceof XmlError) || error.retryable) throw error
      return PostgresConnection.connect(options, settings, second).catch((later: unknown) => {
        throw first === false || error.message.includes('does not support SSL') ? later : error
      })
    }
  }

  private static async connect(
    options: DestinationOptions,
    { name, url, passwordFile }: ConnectionSettings,
    ssl: ConnectionSettings['attempts'][number],
  ): Promise<PostgresConnection> {
    const { default: postgres } = await importPackage<{ default: typeof Postgres }>('postgres', 'Writing to PostgreSQL')
    let pool: Postgres.Sql
    try {
      pool = postgres(url, { ssl, max: 1, max_lifetime: null, fetch_types: false, onnotice: () => undefined })
    } catch {
      // The error may quote the URL.
      throw new UsageError(`The settings of ${name} cannot be read. In a password, write % as %25`)
    }
    if (passwordFile) Object.assign(pool.options, { passfile: passwordFile })
    const connection = new PostgresConnection(pool, name, options)
    try {
      connection.sql = await connection.attempt(() => pool.reserve(), 'cannot be reached')
      return connection
    } catch (error) {
      await connection.close()
      throw error
    }
  }

  /** Runs a statement with `?` for each parameter, or several without any. None is prepared by name, which a pooler would keep. */
  send(statement: string, parameters: readonly Parameter[] = []): Promise<Postgres.RowList<Postgres.Row[]>> {
    let count = 0
    const text = parameters.length > 0 ? statement.replaceAll('?', () => `$${++count}`) : statement
    return this.attempt(() => this.sql.unsafe(text, [...parameters], { prepare: false }))
  }

  /** Runs `COPY ... FROM STDIN`, and settles when the server has taken the rows. */
  copy(statement: string, rows: Buffer): Promise<void> {
    return this.attempt(async () => finished((await this.sql.unsafe(statement).writable()).end(rows)))
  }

  /** The server rolls back a transaction whose connection ends. */
  close(): Promise<void> {
    this.options.signal?.removeEventListener('abort', this.abort)
    return (this.closing ??= this.pool.end({ timeout: 0 }))
  }

  private async attempt<Result>(work: () => PromiseLike<Result>, failure = 'cannot be written'): Promise<Result> {
    try {
      return await work()
    } catch (error) {
      this.options.signal?.throwIfAborted()
      throw this.explain(error as Error, failure)
    }
  }

  /** The library's error is not passed on as a cause, since it may hold the connection's settings. */
  private explain(error: Error & { code?: string; detail?: string }, failure: string): XmlError {
    const { code = '', message, detail } = error
    if (code === LOCK_NOT_AVAILABLE) return lockedTarget(this.name, this.options.lockTimeout ?? DEFAULT_LOCK_TIMEOUT)
    if (this.sql !== undefined && LOST_CONNECTION.test(code))
      return badTarget(
        this.name,
        `has closed the connection: ${message}`,
        'A run that is cut off changes nothing. Run it again.',
        true,
      )
    const hint = DEPENDENT_OBJECTS.test(code)
      ? 'Drop what depends on it for this run, and make it again afterwards.'
      : this.sql !== undefined
        ? undefined
        : 'Check the URL, the PG variables and the password file, as for psql.'
    return badTarget(
      this.name,
      `${failure}: ${message || code}${detail ? ` (${detail.replaceAll('\n', '; ')})` : ''}`,
      hint,
      PASSING_ERRORS.test(code),
    )
  }
}
