import type { ColumnChunk, SchemaElement } from 'hyparquet'
import { ByteBuilder } from '../../core/byte-builder.js'
import type { ParquetLibrary } from './parquet-library.js'
import { addPlain, leafOf, type ParquetField } from './parquet-values.js'

/** A page ends with the first row that takes it past this size. */
const PAGE_SIZE = 256 * 1024

const bitsFor = (level: number): number => 32 - Math.clz32(level)

/**
 * One column of the row group that is being made. A value within `n` lists has the definition level `2n + 1`. A lower one
 * marks a list that is null (even) or empty (odd).
 */
export class ParquetColumn {
  private readonly depth: number
  private readonly values = new ByteBuilder(16)
  private readonly definitions = new ByteBuilder(16)
  private readonly repetitions = new ByteBuilder(16)
  private pages: Uint8Array[] = []
  private count = 0
  private compressedSize = 0
  private uncompressedSize = 0

  constructor(
    readonly field: ParquetField,
    private readonly library: ParquetLibrary,
  ) {
    this.depth = field.depth ?? 0
  }

  /** The field, and the standard groups of each list in it. */
  get schema(): SchemaElement[] {
    const list = {
      repetition_type: 'OPTIONAL',
      num_children: 1,
      converted_type: 'LIST',
      logical_type: { type: 'LIST' },
    } as const
    const elements: SchemaElement[] = []
    for (let level = 0; level < this.depth; level++)
      elements.push({ name: 'element', ...list }, { name: 'list', repetition_type: 'REPEATED', num_children: 1 })
    elements.push({ name: 'element', repetition_type: 'OPTIONAL', ...leafOf(this.field) })
    elements[0].name = this.field.name
    return elements
  }

  /** About how many bytes it holds. */
  get size(): number {
    return this.compressedSize + this.values.size + this.definitions.size + this.repetitions.size
  }

  /** Adds a value. `repetition` is the level of the list that it continues, or 0 if it starts a row. */
  add(bytes: Buffer, start: number, end: number, repetition = 0): void {
    this.addLevels(2 * this.depth + 1, repetition)
    addPlain(this.values, this.field, bytes, start, end)
  }

  /** Adds an entry. Without a value after it, it is a null or an empty list. */
  addLevels(definition: number, repetition = 0): void {
    if (repetition === 0 && this.values.size + this.definitions.size >= PAGE_SIZE) this.endPage()
    this.definitions.addByte(definition)
    if (this.depth > 0) this.repetitions.addByte(repetition)
  }

  /** Gives the chunk, which will start at an offset in the file, and begins the next. */
  take(offset: number): { pages: Uint8Array[]; chunk: ColumnChunk } {
    this.endPage()
    const { pages, schema } = this
    const meta_data: ColumnChunk['meta_data'] = {
      type: leafOf(this.field).type ?? 'BYTE_ARRAY',
      encodings: ['PLAIN', 'RLE'],
      path_in_schema: schema.map(({ name }) => name),
      codec: 'SNAPPY',
      num_values: BigInt(this.count),
      total_uncompressed_size: BigInt(this.uncompressedSize),
      total_compressed_size: BigInt(this.compressedSize),
      data_page_offset: BigInt(offset),
    }
    this.pages = []
    this.count = this.compressedSize = this.uncompressedSize = 0
    for (const builder of [this.values, this.definitions, this.repetitions]) builder.clear(0)
    return { pages, chunk: { file_offset: BigInt(offset), meta_data } }
  }

  private encodeLevels(levels: ByteBuilder, highest: number): Uint8Array {
    const writer = new this.library.ByteWriter()
    writer.appendUint32(0)
    const length = this.library.writeRleBitPackedHybrid(writer, levels.view, bitsFor(highest))
    writer.view.setUint32(0, length, true)
    return writer.getBytes()
  }

  private packedValues(): Uint8Array {
    const { view } = this.values
    if (this.field.type !== 'boolean') return view
    const bits = new Uint8Array(Math.ceil(view.length / 8))
    view.forEach((bit, index) => (bits[index >> 3] |= bit << (index & 7)))
    return bits
  }

  private endPage(): void {
    const { library, definitions, repetitions, depth } = this
    if (definitions.size === 0) return
    const page = Buffer.concat([
      ...(depth > 0 ? [this.encodeLevels(repetitions, depth)] : []),
      this.encodeLevels(definitions, 2 * depth + 1),
      this.packedValues(),
    ])
    const compressed = library.compress(page)
    const header = new library.ByteWriter(64)
    library.writePageHeader(header, {
      type: 'DATA_PAGE',
      uncompressed_page_size: page.length,
      compressed_page_size: compressed.length,
      data_page_header: {
        num_values: definitions.size,
        encoding: 'PLAIN',
        definition_level_encoding: 'RLE',
        repetition_level_encoding: 'RLE',
      },
    })
    this.pages.push(header.getBytes(), compressed)
    this.count += definitions.size
    this.compressedSize += header.offset + compressed.length
    this.uncompressedSize += header.offset + page.length
    this.values.size = definitions.size = repetitions.size = 0
  }
}
