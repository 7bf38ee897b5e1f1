import type { ColumnChunk, ParquetType, SchemaElement } from 'hyparquet'
import { ByteBuilder } from '../../core/byte-builder.js'
import { bitsFor, ParquetChunk } from './parquet-chunk.js'
import type { ParquetLibrary } from './parquet-library.js'
import { addPlain, leafOf, type ParquetField } from './parquet-values.js'

/** A page ends with the first row that takes it past this size. */
const PAGE_SIZE = 256 * 1024

/**
 * One column of the row group that is being made. A value within `n` lists has the definition level `2n + 1`. A lower one
 * marks a list that is null (even) or empty (odd).
 */
export class ParquetColumn {
  private readonly depth: number
  private readonly values = new ByteBuilder(16)
  private readonly definitions = new ByteBuilder(16)
  private readonly repetitions = new ByteBuilder(16)
  private valueCount = 0
  private chunk: ParquetChunk

  constructor(
    readonly field: ParquetField,
    private readonly library: ParquetLibrary,
  ) {
    this.depth = field.depth ?? 0
    this.chunk = this.beginChunk()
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
    return this.chunk.size + this.values.size + this.definitions.size + this.repetitions.size
  }

  /** Adds a value. `repetition` is the level of the list that it continues, or 0 if it starts a row. */
  add(bytes: Buffer, start: number, end: number, repetition = 0): void {
    this.addLevels(2 * this.depth + 1, repetition)
    addPlain(this.values, this.field, bytes, start, end)
    this.valueCount++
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
    const path = this.schema.map(({ name }) => name)
    const { pages, metadata } = this.chunk.end(offset, path)
    this.chunk = this.beginChunk()
    for (const builder of [this.values, this.definitions, this.repetitions]) builder.clear(0)
    return { pages, chunk: { file_offset: BigInt(offset), meta_data: metadata } }
  }

  private beginChunk(): ParquetChunk {
    return new ParquetChunk(leafOf(this.field).type as ParquetType, this.library)
  }

  private encodeLevels(levels: ByteBuilder, highest: number): Uint8Array {
    const writer = new this.library.ByteWriter()
    writer.appendUint32(0)
    const length = this.library.writeRleBitPackedHybrid(writer, levels.view, bitsFor(highest))
    writer.view.setUint32(0, length, true)
    return writer.getBytes()
  }

  private endPage(): void {
    const { values, valueCount, definitions, repetitions, depth } = this
    if (definitions.size === 0) return
    const levels = [this.encodeLevels(definitions, 2 * depth + 1)]
    if (depth > 0) levels.unshift(this.encodeLevels(repetitions, depth))
    this.chunk.addPage({ levels, entryCount: definitions.size, values: values.view, valueCount })
    this.valueCount = values.size = definitions.size = repetitions.size = 0
  }
}
