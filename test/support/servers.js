// Starts Redis and PostgreSQL on loopback, each in a folder of its own, and stops them when the test ends.
import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const HOST = '127.0.0.1'
const DEBIAN_POSTGRES = '/usr/lib/postgresql'

async function freePort() {
  const server = createServer().listen(0, HOST)
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return String(port)
}

/** Resolves when a stream has shown a pattern. */
export function shows(stream, pattern) {
  return new Promise((resolve, reject) => {
    let text = ''
    stream.on('data', (chunk) => pattern.test((text += chunk)) && resolve(text))
    stream.on('end', () => reject(new Error(`Ended without ${pattern}: ${text}`)))
  })
}

function stopAfter(t, server, folder) {
  t.teardown(async () => {
    if (server.kill('SIGINT')) await once(server, 'exit')
    rmSync(folder, { recursive: true, force: true })
  })
}

/** Returns the environment that leads to the server. */
export async function startRedis(t) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'redis-'))]
  const server = spawn('redis-server', ['--bind', HOST, '--port', port, '--save', '', '--dir', folder])
  stopAfter(t, server, folder)
  await shows(server.stdout, /Ready to accept/)
  return { REDIS_URL: `redis://${HOST}:${port}` }
}

/** PostgreSQL and PgBouncer refuse to run as root. Gives a folder to the user that they run as, and returns that one's ids. */
function ownedByServer(folder) {
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }))
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {}
  if (user.uid) chownSync(folder, user.uid, user.gid)
  return user
}

/** Whether PostgreSQL's programs are installed. */
export const hasPostgres = existsSync(DEBIAN_POSTGRES) || spawnSync('initdb', ['--version']).status === 0

/** Returns the environment that leads to the server. Any role but `postgres` needs its password. */
export async function startPostgres(t) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'postgres-'))]
  const program = (name) =>
    existsSync(DEBIAN_POSTGRES) ? join(DEBIAN_POSTGRES, readdirSync(DEBIAN_POSTGRES).at(-1), 'bin', name) : name
  const user = ownedByServer(folder)
  execFileSync(
    program('initdb'),
    ['-D', folder, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    { ...user, cwd: folder },
  )
  const rules = ['local all all trust', `host all postgres ${HOST}/32 trust`, `host all all ${HOST}/32 scram-sha-256`]
  writeFileSync(join(folder, 'pg_hba.conf'), rules.join('\n'))
  const server = spawn(program('postgres'), ['-D', folder, '-h', HOST, '-p', port, '-k', folder, '-F'], {
    ...user,
    cwd: folder,
  })
  stopAfter(t, server, folder)
  await shows(server.stderr, /ready to accept connections/)
  return { PGHOST: HOST, PGPORT: port, PGUSER: 'postgres', PGDATABASE: 'postgres' }
}

/** Puts one pooled connection in front of a PostgreSQL server, and gives the URL that leads to it. */
export async function startPgBouncer(t, { PGPORT }) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'pgbouncer-'))]
  const settings = [
    ...['[databases]', `postgres = host=${HOST} port=${PGPORT} user=postgres`, '[pgbouncer]', `listen_addr = ${HOST}`],
    ...[
      `listen_port = ${port}`,
      'unix_socket_dir =',
      'auth_type = any',
      'pool_mode = transaction',
      'default_pool_size = 1',
    ],
  ]
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'))
  const server = spawn('/usr/sbin/pgbouncer', ['pgbouncer.ini'], { ...ownedByServer(folder), cwd: folder })
  stopAfter(t, server, folder)
  await shows(server.stderr, /process up/)
  return `postgres://postgres@${HOST}:${port}/postgres`
}
