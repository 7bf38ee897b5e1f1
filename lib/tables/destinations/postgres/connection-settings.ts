// The settings of a connection as libpq finds them: in the URL, then in a service, then in the environment. The library knows
// only some, so each is passed on, known to be harmless, or refused by its name.
import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import type { ConnectionOptions, SecureVersion } from 'node:tls'
import { UsageError } from '../../../core/errors.js'
import { statOf } from '../../../io/files.js'
import { printable, truncate } from '../../../text/printable.js'

type Settings = Partial<Record<string, string>>

/** How to reach a server. */
export interface ConnectionSettings {
  /** The URL without its password and its settings, which may hold one too. */
  name: string
  /** A URL with only what the library understands. */
  url: string
  passwordFile: string | undefined
  /** What to try in turn: with TLS, or without. */
  attempts: (ConnectionOptions | false)[]
}

/** A user's part, a list of hosts, a database and settings. Each is as strict as psql is about `@`, `/` and `?`. */
const URL_PARTS = /^(\w+:\/\/)(?:([^:@/?]*)(?::([^@/]*))?@)?([^@/?]*)(\/[^@?]*)?(?:\?([^#]*))?$/

const words = (text: string): string[] => text.split(/\s+/)
const PLACE = words('host port dbname user password')
const PASSED_ON = words(
  'options application_name connect_timeout target_session_attrs channel_binding require_auth sslnegotiation',
)
const READ_HERE = words(`service passfile ssl requiressl sslmode sslrootcert sslcert sslkey sslpassword sslcrl
  ssl_min_protocol_version ssl_max_protocol_version`)
/** Text is always sent as UTF-8, and the server converts it. */
const HARMLESS =
  words(`client_encoding fallback_application_name keepalives keepalives_idle keepalives_interval keepalives_count
  tcp_user_timeout sslcompression sslsni krbsrvname gsslib gssdelegation load_balance_hosts min_protocol_version max_protocol_version`)
/** Settings that cannot be honoured, each with the values that ask for nothing. */
const UNSUPPORTED: Record<string, RegExp> = {
  hostaddr: /^$/,
  requirepeer: /^$/,
  sslcrldir: /^$/,
  gssencmode: /^(?:disable|prefer)$/,
  sslcertmode: /^allow$/,
  replication: /^(?:0|false|off|no)$/,
}
const ALL_NAMES = [...PLACE, ...PASSED_ON, ...READ_HERE, ...HARMLESS, ...Object.keys(UNSUPPORTED)]

/** The variables whose names are more than PG and the setting's letters. */
const VARIABLES: Settings = {
  dbname: 'PGDATABASE',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
}

function fromEnvironment(): Settings {
  const variableOf = (name: string): string => VARIABLES[name] ?? `PG${name.replaceAll('_', '').toUpperCase()}`
  return Object.fromEntries(
    ALL_NAMES.flatMap((name) => (process.env[variableOf(name)] ? [[name, process.env[variableOf(name)]]] : [])),
  )
}

function fromPairs(pairs: readonly string[], where: string, decode = (text: string): string => text): Settings {
  const settings: Settings = {}
  for (const pair of pairs) {
    const [, name, value] = /^([\w.]+)=(.*)$/s.exec(pair) ?? []
    if (name === undefined)
      throw new UsageError(`A setting in ${where} is not NAME=VALUE. In a password, write & as %26`)
    settings[name] = decode(value)
  }
  return settings
}

function fromService(service: string): Settings {
  const { PGSERVICEFILE = join(homedir(), '.pg_service.conf'), PGSYSCONFDIR = '/etc/postgresql-common' } = process.env
  for (const file of [PGSERVICEFILE, join(PGSYSCONFDIR, 'pg_service.conf')].filter((one) => statOf(one))) {
    const lines = readFileSync(file, 'utf8')
      .split('\n')
      .map((line) => line.trim())
      .filter((line) => /^[^#]/.test(line))
    const start = lines.indexOf(`[${service}]`) + 1
    const end = lines.findIndex((line, index) => index >= start && line.startsWith('['))
    if (start > 0) return fromPairs(lines.slice(start, end < 0 ? undefined : end), printable(file))
  }
  throw new UsageError(`The PostgreSQL service ${printable(service)} is not defined in ${printable(PGSERVICEFILE)}`)
}

/** A file that a setting names, or else its namesake in `~/.postgresql` if that is there. */
function fileFor(named: string | undefined, usual: string): Buffer | undefined {
  const path = named || join(homedir(), '.postgresql', usual)
  return named || statOf(path) ? readFileSync(path) : undefined
}

function attemptsFor(settings: Settings): ConnectionSettings['attempts'] {
  const trustsSystem = settings.sslrootcert === 'system'
  const isRequired = /^(?:true|require)$/.test(settings.ssl ?? '') || settings.requiressl === '1'
  const mode = trustsSystem ? 'verify-full' : (settings.sslmode ?? (isRequired ? 'require' : 'prefer'))
  if (!/^(?:disable|allow|prefer|require|verify-ca|verify-full)$/.test(mode))
    throw new UsageError(`sslmode cannot be ${printable(truncate(mode))}`)
  // A Unix socket never has TLS.
  if (mode === 'disable' || /^(?:\/|%2f)/i.test(settings.host ?? '')) return [false]
  const ca = trustsSystem ? undefined : fileFor(settings.sslrootcert, 'root.crt')
  const cert = fileFor(settings.sslcert, 'postgresql.crt')
  const tls: ConnectionOptions = {
    ca,
    cert,
    key: cert && fileFor(settings.sslkey, 'postgresql.key'),
    passphrase: settings.sslpassword,
    crl: ca && fileFor(settings.sslcrl, 'root.crl'),
    minVersion: settings.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: settings.ssl_max_protocol_version as SecureVersion | undefined,
    rejectUnauthorized: ca !== undefined || mode.startsWith('verify'),
    // Any server has a certificate from one of the system's authorities, so with those its name always counts.
    ...(ca && mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  }
  return mode === 'allow' ? [false, tls] : mode === 'prefer' ? [tls, false] : [tls]
}

/** The settings for a `postgres://` URL. No error of its shows a password. */
export function settingsFor(target: string): ConnectionSettings {
  const [, scheme, user, password, hosts, database = '', query] = URL_PARTS.exec(target) ?? []
  if (!hosts?.split(',').every((host) => /^(?:\[[^\]]*\]|[^:]*)(?::\d*)?$/.test(host)))
    throw new UsageError('The PostgreSQL URL cannot be read. In a password, write @ as %40, / as %2F and # as %23')
  const name = `${scheme}${user ? `${user}@` : ''}${hosts}${database}`
  const inQuery = fromPairs(
    query?.split('&').filter(Boolean) ?? [],
    name,
    process.getBuiltinModule('node:querystring').unescape,
  )
  const environment = fromEnvironment()
  const serviceName = inQuery.service ?? environment.service
  const service = serviceName === undefined ? {} : fromService(serviceName)
  const inUrl: Settings = {
    user,
    password,
    host: hosts.replace(/^:\d*$/, ''),
    port: /:(\d+)$/.exec(hosts)?.[1],
    dbname: database.slice(1),
  }
  for (const key of PLACE) if (inUrl[key]) delete service[key]
  const named = { ...service, ...inQuery }
  const settings: Settings = { ...environment, ...(inUrl.host && { host: inUrl.host }), ...named }
  for (const [key, harmless] of Object.entries(UNSUPPORTED))
    if (settings[key] && !harmless.test(settings[key]))
      throw new UsageError(
        `The PostgreSQL setting ${key} is not supported, so ${name} may not be reached as psql would reach it`,
      )
  // The library has no word for it, and a run has to write in any case.
  if (settings.target_session_attrs === 'any') settings.target_session_attrs = 'read-write'
  // Any other name is a setting of the server, which refuses one that it does not have.
  const ofServer = Object.entries(named).filter(([key]) => !ALL_NAMES.includes(key))
  const passed = [
    ...ofServer,
    ...PLACE.map((key) => [key, named[key]]),
    ...PASSED_ON.map((key) => [key, settings[key]]),
  ]
  const base = query === undefined ? target : target.slice(0, -`?${query}`.length)
  const url = `${base}?${new URLSearchParams(passed.filter(([, value]) => value) as [string, string][]).toString()}`
  return { name, url, passwordFile: settings.passfile, attempts: attemptsFor(settings) }
}
