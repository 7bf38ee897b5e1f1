import { abortable } from '../../../core/abortable.js'
import type { ColumnSpec, RowBatch } from '../../../formats/row-batch.js'
import type { DestinationOptions } from '../destination.js'
import { SQLITE } from '../sql/dialects.js'
import type { SqlDriver } from '../sql/sql-driver.js'
import type { WritingThread } from '../writing-thread.js'

/** A `SqliteDriver` that is on another thread. */
export async function openThreadedSqlite(thread: WritingThread, options: DestinationOptions): Promise<SqlDriver> {
  const { target, lockTimeout, signal } = options
  const remote =
    (method: keyof SqlDriver) =>
    <Result>(...parameters: unknown[]): Promise<Result> =>
      abortable(thread.call<Result>(method, ...parameters), signal)
  await abortable(thread.call('openSqlite', { target, lockTimeout }), signal)
  return {
    dialect: SQLITE,
    ignoresCase: true,
    name: target,
    files: [target],
    run: remote('run'),
    query: remote('query'),
    openCursor: remote('openCursor'),
    fetch: remote('fetch'),
    listNames: remote('listNames'),
    resetTable: remote('resetTable'),
    dropTable: remote('dropTable'),
    alterTable: remote('alterTable'),
    rename: remote('rename'),
    emptyTable: remote('emptyTable'),
    // A commit that has begun is waited for, so that a run which fails has changed nothing.
    commit: () => thread.call('commit'),
    insert(table: string, columns: readonly ColumnSpec[], batch: RowBatch): void {
      const specs = columns.map(({ name, type, index, minScale }) => ({ name, type, index, minScale }))
      thread.send('insert', [table, specs], batch)
    },
    drain: () => thread.drain(),
    close: () => thread.close(),
  }
}
