// The parts of hyparquet in use. Its own writer takes JavaScript values, which was ten times slower than writing pages from
// bytes. These modules are not its documented API, so package.json pins their versions.
import type * as Hyparquet from 'hyparquet/src/metadata.js'
import type { ByteWriter } from 'hyparquet-writer/src/bytewriter.js'
import type { writePageHeader } from 'hyparquet-writer/src/datapage.js'
import type { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js'
import type { writeMetadata } from 'hyparquet-writer/src/metadata.js'

/** The loaded library. */
export interface ParquetLibrary {
  ByteWriter: typeof ByteWriter
  writePageHeader: typeof writePageHeader
  writeRleBitPackedHybrid: typeof writeRleBitPackedHybrid
  writeMetadata: typeof writeMetadata
  parquetMetadata: typeof Hyparquet.parquetMetadata
  compress(bytes: Uint8Array): Uint8Array
}

/** Loads the library. */
export async function loadParquetLibrary(): Promise<ParquetLibrary> {
  const [{ snappyCompressor }, bytes, pages, levels, footer, reader] = await Promise.all([
    import('hysnappy'),
    import('hyparquet-writer/src/bytewriter.js'),
    import('hyparquet-writer/src/datapage.js'),
    import('hyparquet-writer/src/encoding.js'),
    import('hyparquet-writer/src/metadata.js'),
    import('hyparquet/src/metadata.js'),
  ])
  return { ...bytes, ...pages, ...levels, ...footer, ...reader, compress: snappyCompressor() }
}
