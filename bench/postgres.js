// A PostgreSQL server for one measurement.
import { hasPostgres, startPostgres } from '../test/support/servers.js'

/** Does some work while the PG variables lead to a new server. */
export async function withPostgres(work) {
  if (!hasPostgres) return console.error('Left out: PostgreSQL, which needs the Debian package postgresql.')
  let stop
  Object.assign(process.env, await startPostgres({ teardown: (action) => (stop = action) }))
  await work().finally(stop)
}
