// Independent readers of what `loadTables` and the Parquet writers make.
import { readFileSync } from 'node:fs'
import initSqlJs from 'sql.js'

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
