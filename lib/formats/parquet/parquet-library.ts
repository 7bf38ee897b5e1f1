// The parts of hyparquet in use. Its own writer takes JavaScript values, which was ten times slower than writing pages from
// bytes. These modules are not its documented API, so package.json pins their versions.
import dependencies from '../../text/dependencies.cjs'

/** The loaded library. */
export type ParquetLibrary = ReturnType<typeof dependencies.parquet> & { compress(bytes: Uint8Array): Uint8Array }

/** Loads the library. */
export function loadParquetLibrary(): ParquetLibrary {
  const library = dependencies.parquet()
  return { ...library, compress: library.snappyCompressor() }
}
