// A connection goes where psql's would, and as safely.
import { execFileSync } from 'node:child_process'
import { chmodSync, chownSync, cpSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { cli } from '../../support/cli.js'
import { postgresServer } from '../../support/databases.js'
import { eventually } from '../../support/streams.js'

const cwd = t.testdir()
const server = await postgresServer(t)
const test = (name, body) => server && t.test(name, body)
const environment = (more) => ({ ...process.env, HOME: cwd, ...server.env, ...more })
const psql = (sql, ...flags) =>
  execFileSync('psql', ['-XAtq', '-c', sql, ...flags], { env: environment(), encoding: 'utf8' }).trim()
const load = (target, variables) =>
  cli(['load', '-qo', target], { cwd, input: '<d><r>é</r><r>b</r></d>', env: environment(variables) })

test('options and services say where the tables go', async (t) => {
  psql('CREATE SCHEMA staging')
  psql('CREATE DATABASE other')
  t.match(load('postgres://', { PGOPTIONS: '-c search_path=staging' }), { status: 0 })
  writeFileSync(
    join(cwd, '.pg_service.conf'),
    '# Ours\n[first]\ndbname=none\n[second]\ndbname=other\nclient_encoding=LATIN1\n',
  )
  t.match(load('postgres://', { PGSERVICE: 'second' }), { status: 0 })
  t.strictSame(
    [
      psql("SELECT table_schema FROM information_schema.tables WHERE table_name = 'r'"),
      psql('SELECT max(value) FROM r', '-d', 'other'),
    ],
    ['staging', 'é'],
  )
  t.match(load('postgres:///other?service=first'), { status: 0 }, 'the URL wins over its service')
  t.match(load('postgres://', { PGSERVICE: 'third' }), { status: 2, stderr: 'service third is not defined' })
})

test('a setting is accepted if it is harmless, and otherwise refused by its name', async (t) => {
  t.match(load('postgres:///other?target_session_attrs=any&keepalives=1&gssencmode=disable'), { status: 0 })
  t.match(load('postgres:///other?sslmod=require'), { status: 1, stderr: 'sslmod' })
  t.match(load('postgres:///other', { PGHOSTADDR: '127.0.0.1' }), { status: 2, stderr: 'hostaddr is not supported' })
  t.match(load('postgres:///other', { PGGSSENCMODE: 'require' }), { status: 2, stderr: 'gssencmode is not supported' })
})

test('TLS is used where the server has it, and its certificate is checked as psql does', async (t) => {
  const data = psql('SHOW data_directory')
  const { uid, gid } = statSync(data)
  for (const name of ['server', 'stranger']) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`
    execFileSync('openssl', `${request} -keyout ${name}.key -out ${name}.crt`.split(' '), { cwd, stdio: 'ignore' })
  }
  for (const name of ['server.key', 'server.crt']) {
    cpSync(join(cwd, name), join(data, name))
    chownSync(join(data, name), uid, gid)
    chmodSync(join(data, name), 0o600)
  }
  writeFileSync(join(data, 'pg_hba.conf'), 'hostnossl other all all reject\nhost all all all trust\n')
  psql('ALTER SYSTEM SET ssl = on')
  psql('SELECT pg_reload_conf()')
  await eventually(() => psql('SHOW ssl') === 'on')
  for (const [query, PGSSLROOTCERT, status] of [
    ['', '', 0],
    ['sslmode=allow', '', 0],
    ['sslmode=disable', '', 1],
    ['sslmode=require', '', 0],
    ['sslmode=require', 'stranger.crt', 1],
    ['sslmode=verify-full', '', 1],
    ['sslmode=verify-full', 'server.crt', 0],
    ['sslmode=verify-full&host=localhost', 'server.crt', 1],
    ['sslmode=verify-ca&host=localhost', 'server.crt', 0],
  ])
    t.match(load(`postgres:///other?${query}`, { PGSSLROOTCERT }), { status }, `${query} ${PGSSLROOTCERT}`)
})
