// Independent readers of what `loadTables` and the Parquet writers make.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import postgres from 'postgres'
import initSqlJs from 'sql.js'
import { loadSqlite } from '#lib/tables/destinations/sqlite/sqlite-library.js'
import { hasPostgres, startPostgres } from './servers.js'

const SQL = await initSqlJs()

/** The rows of a query on a SQLite file, as objects. */
export function querySqlite(path, sql) {
  const database = new SQL.Database(readFileSync(path))
  try {
    const [{ columns, values } = { values: [] }] = database.exec(sql)
    return values.map((row) => Object.fromEntries(row.map((value, index) => [columns[index], value])))
  } finally {
    database.close()
  }
}

let duckdb

/** The rows of a query in DuckDB, as objects of JSON values. */
export async function queryDuckdb(sql) {
  duckdb ??= await (await (await import('@duckdb/node-api')).DuckDBInstance.create(':memory:')).connect()
  return (await duckdb.runAndReadAll(sql)).getRowObjectsJson()
}

/** The type that DuckDB gives each column of a Parquet file. */
export async function parquetTypes(path) {
  const rows = await queryDuckdb(`DESCRIBE SELECT * FROM '${path}'`)
  return Object.fromEntries(rows.map((row) => [row.column_name, row.column_type]))
}

/** A database for one test, given a function that runs SQL there. Numbers and booleans come as numbers, and the rest as text. */
function databaseAt(target, query, exec = query) {
  const objects = (table) => query(`SELECT * FROM "${table}"`)
  const rows = async (sql) => (await query(sql)).map(Object.values)
  return { target, exec, objects, rows, column: async (sql) => (await rows(sql)).flat() }
}

/** Makes SQLite files in a folder of their own. */
export function sqliteFiles(t) {
  const folder = mkdtempSync(join(tmpdir(), 'sqlite-'))
  t.teardown(() => rmSync(folder, { recursive: true }))
  let count = 0
  const using = async (path, work) => {
    const database = new (await loadSqlite()).DatabaseSync(path, { enableForeignKeyConstraints: false })
    try {
      return work(database)
    } finally {
      database.close()
    }
  }
  const fresh = async () => {
    const path = join(folder, `${++count}.db`)
    const query = (sql) =>
      using(path, (database) => {
        const statement = database.prepare(sql)
        statement.setReadBigInts(true)
        const small = ([name, one]) => [
          name,
          typeof one === 'bigint' && Number.isSafeInteger(Number(one)) ? Number(one) : one,
        ]
        return statement.all().map((row) => Object.fromEntries(Object.entries(row).map(small)))
      })
    return databaseAt(path, query, (sql) => using(path, (database) => database.exec(sql)))
  }
  return { name: 'sqlite', fresh }
}

/** The object ids of PostgreSQL's types. */
const [BOOLEAN, NUMBERS] = [16, [20, 21, 23, 700, 701, 1700]]

/** Starts a server. Each of its databases is a schema. Undefined, and a skipped test, if PostgreSQL is not installed. */
export async function postgresServer(t) {
  if (!hasPostgres && !process.env.REQUIRE_POSTGRES)
    return void t.test('PostgreSQL', { skip: 'no server is installed' })
  const env = await startPostgres(t)
  const url = `postgres://postgres@${env.PGHOST}:${env.PGPORT}/postgres`
  const sql = postgres(url, { max: 1, onnotice: () => {} })
  t.teardown(() => sql.end())
  let count = 0
  const parse = (bytes, { type }) =>
    bytes && (type === BOOLEAN ? Number(`${bytes}` === 't') : NUMBERS.includes(type) ? Number(bytes) : `${bytes}`)
  const fresh = async () => {
    const schema = `s${++count}`
    await sql.unsafe(`CREATE SCHEMA ${schema}`)
    const query = async (text) => {
      await sql.unsafe(`SET search_path = ${schema}; SET TimeZone = 'UTC'`)
      const rows = await sql.unsafe(text).raw()
      const { columns } = rows
      return columns
        ? [...rows].map((row) =>
            Object.fromEntries(row.map((cell, at) => [columns[at].name, parse(cell, columns[at])])),
          )
        : []
    }
    return { ...databaseAt(`${url}?search_path=${schema}`, query), schema }
  }
  return { name: 'postgres', fresh, url, env }
}

/** Each kind of database, with a function that makes a new one. */
export async function databases(t) {
  return [sqliteFiles(t), await postgresServer(t)].filter(Boolean)
}
