// The finished pages of one column in one row group.
import type { ColumnMetaData, PageHeader, ParquetType } from 'hyparquet'
import { ByteBuilder } from '../../core/byte-builder.js'
import { ParquetDictionary } from './parquet-dictionary.js'
import type { ParquetLibrary } from './parquet-library.js'
import { ColumnBounds } from './parquet-statistics.js'
import { widthOf } from './parquet-values.js'

/** What a page is made of. */
export interface PageContents {
  /** The repetition and definition levels, encoded. */
  levels: Uint8Array[]
  /** How many entries the levels have, with nulls and empty lists. */
  entryCount: number
  /** In the PLAIN encoding, but with a byte for each boolean. */
  values: Buffer
  valueCount: number
}

/** Where a page is put together, since a new buffer for each keeps the garbage collector busy. */
const scratch = new ByteBuilder()

function packBooleans(values: Buffer): Uint8Array {
  const bits = new Uint8Array(Math.ceil(values.length / 8))
  values.forEach((bit, index) => (bits[index >> 3] |= bit << (index & 7)))
  return bits
}

/** Encodes and compresses pages, and describes them for the footer. */
export class ParquetChunk {
  private readonly pages: Uint8Array[] = []
  private readonly encodings = new Set<ColumnMetaData['encodings'][number]>(['PLAIN', 'RLE'])
  private readonly dictionary: ParquetDictionary
  private readonly bounds: ColumnBounds
  private entryCount = 0
  private valueCount = 0
  private compressedSize = 0
  private uncompressedSize = 0

  constructor(
    private readonly type: ParquetType,
    private readonly library: ParquetLibrary,
  ) {
    this.dictionary = new ParquetDictionary(widthOf(type))
    this.bounds = new ColumnBounds(type, widthOf(type))
  }

  /** About how many bytes it holds. */
  get size(): number {
    return this.compressedSize + this.dictionary.values.size
  }

  addPage({ levels, entryCount, values, valueCount }: PageContents): void {
    const isBoolean = this.type === 'BOOLEAN'
    const indexes = isBoolean || valueCount === 0 ? undefined : this.dictionary.encode(values, valueCount)
    if (!indexes) this.bounds.add(values)
    const body = indexes ?? (isBoolean ? packBooleans(values) : values)
    const encoding = indexes ? 'RLE_DICTIONARY' : 'PLAIN'
    const data_page_header = {
      num_values: entryCount,
      encoding,
      definition_level_encoding: 'RLE',
      repetition_level_encoding: 'RLE',
    } as const
    scratch.clear()
    for (const part of [...levels, body]) scratch.addBytes(part)
    this.pages.push(...this.compress(scratch.view, { type: 'DATA_PAGE', data_page_header }))
    this.encodings.add(encoding)
    this.entryCount += entryCount
    this.valueCount += valueCount
  }

  /** Gives the bytes, which will start at an offset in the file, and their description. */
  end(offset: number, path: string[]): { pages: Uint8Array[]; metadata: ColumnMetaData } {
    const { count, values } = this.dictionary
    const dataSize = this.compressedSize
    if (count > 0) {
      const dictionary_page_header = { num_values: count, encoding: 'PLAIN' } as const
      this.pages.unshift(...this.compress(values.view, { type: 'DICTIONARY_PAGE', dictionary_page_header }))
      this.bounds.add(values.view)
    }
    const metadata: ColumnMetaData = {
      type: this.type,
      encodings: [...this.encodings],
      path_in_schema: path,
      codec: 'SNAPPY',
      num_values: BigInt(this.entryCount),
      total_uncompressed_size: BigInt(this.uncompressedSize),
      total_compressed_size: BigInt(this.compressedSize),
      dictionary_page_offset: count > 0 ? BigInt(offset) : undefined,
      data_page_offset: BigInt(offset + this.compressedSize - dataSize),
      statistics: { ...this.bounds.statistics, null_count: BigInt(this.entryCount - this.valueCount) },
    }
    return { pages: this.pages, metadata }
  }

  private compress(page: Uint8Array, kind: Omit<PageHeader, `${string}_size`>): Uint8Array[] {
    const compressed = this.library.compress(page)
    const header = new this.library.ByteWriter(64)
    const sizes = { uncompressed_page_size: page.length, compressed_page_size: compressed.length }
    this.library.writePageHeader(header, { ...kind, ...sizes })
    this.compressedSize += header.offset + compressed.length
    this.uncompressedSize += header.offset + page.length
    return [header.getBytes(), compressed]
  }
}
