// Each dependency is loaded at its first use, so that a run does not wait for what it does not need. This file is CommonJS
// because bundlers follow a plain `require`. package.json says what the names with `#` stand for.
import type * as Crypto from 'node:crypto'
import type * as WebStreams from 'node:stream/web'
import type * as Zlib from 'node:zlib'
import type * as CsvStringify from 'csv-stringify/sync'
import type * as Entities from 'entities/decode'
import type * as Hyparquet from 'hyparquet'
import type * as Thrift from 'hyparquet/src/thrift.js'
import type * as ByteWriter from 'hyparquet-writer/src/bytewriter.js'
import type * as DataPage from 'hyparquet-writer/src/datapage.js'
import type * as Metadata from 'hyparquet-writer/src/metadata.js'
import type * as Snappy from 'hysnappy'
import type Iconv from 'iconv-lite'
import type * as Minimatch from 'minimatch'
import type Sax from 'sax'
import type * as JsonParser from 'stream-json/core/parser.js'
import type * as Through2 from 'through2'
import type * as Undici from 'undici'
import type * as FourthEdition from 'xmlchars/xml/1.0/ed4.js'

type ParquetParts = typeof ByteWriter & typeof DataPage & typeof Metadata & typeof Snappy & typeof Thrift

function lazy<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined
  return () => (loaded ??= load())
}

export = {
  crypto: lazy<typeof Crypto>(() => require('node:crypto')),
  webStreams: lazy<typeof WebStreams>(() => require('node:stream/web')),
  zlib: lazy<typeof Zlib>(() => require('node:zlib')),
  csvStringify: lazy<typeof CsvStringify>(() => require('#deps/csv-stringify/sync')),
  entities: lazy<typeof Entities>(() => require('#deps/entities/decode')),
  iconv: lazy<typeof Iconv>(() => require('#deps/iconv-lite')),
  jsonParser: lazy<typeof JsonParser>(() => require('#deps/stream-json/core/parser.js')),
  minimatch: lazy<typeof Minimatch>(() => require('#deps/minimatch')),
  sax: lazy<typeof Sax>(() => require('#deps/sax')),
  through2: lazy<typeof Through2>(() => require('#deps/through2')),
  undici: lazy<typeof Undici>(() => require('#deps/undici')),
  fourthEdition: lazy<typeof FourthEdition>(() => require('#deps/xmlchars/xml/1.0/ed4.js')),
  parquet: lazy<ParquetParts & Pick<typeof Hyparquet, 'parquetMetadata'>>(() => ({
    ...require('#deps/hysnappy'),
    ...require('#deps/hyparquet-writer/src/bytewriter.js'),
    ...require('#deps/hyparquet-writer/src/datapage.js'),
    ...require('#deps/hyparquet-writer/src/metadata.js'),
    ...require('#deps/hyparquet/src/metadata.js'),
    ...require('#deps/hyparquet/src/thrift.js'),
  })),
  parquetReader: lazy<Pick<typeof Hyparquet, 'parquetRead'>>(() => require('#deps/hyparquet/src/read.js')),
  importModule: (url: string): Promise<unknown> => require('#import')(url),
  manifest: (): { version: string; description: string } => require('../../package.json'),
  kernelWasm: (): Uint8Array => require('#wasm/kernel'),
  tablesWasm: (): Uint8Array => require('#wasm/tables'),
  formatsWasm: (): Uint8Array => require('#wasm/formats'),
  bzip2Wasm: (): Uint8Array => require('#wasm/bzip2'),
  xzWasm: (): Uint8Array => require('#wasm/xz'),
  zstdWasm: (): Uint8Array => require('#wasm/zstd'),
}
