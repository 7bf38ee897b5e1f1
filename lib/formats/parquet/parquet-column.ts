import type { ColumnChunk, ParquetType, SchemaElement } from 'hyparquet'
import { ByteBuilder } from '../../core/byte-builder.js'
import type { FormatKernel } from '../format-kernel.js'
import { OVERRUN, Result } from '../kernel-layout.js'
import { ParquetChunk } from './parquet-chunk.js'
import type { ParquetLibrary } from './parquet-library.js'
import { encodeLevels } from './parquet-dictionary.js'
import { addPlain, leafOf, type ParquetField } from './parquet-values.js'

/** A page ends with the first row that takes it past this size. */
const PAGE_SIZE = 256 * 1024
/** The kernel is called for each column, which does not pay for fewer rows. */
export const LEAST_KERNEL_ROWS = 16

/** Where a kernel puts the levels and values of some rows, and how many bytes of them the page still takes. */
export interface KernelPage {
  definitions: number
  repetitions: number
  values: number
  room: number
}

/** Some rows of one column, in the kernel's memory. */
export interface LoadedRows {
  rows: number
  /** The size of the data that has them. No row has more bytes of values, or more entries of levels. */
  byteCount: number
  /** Has the kernel encode rows from an index on, and returns how many it has taken. */
  encode(from: number, page: KernelPage): number
}

/** The objects and lists around a field: their names in the schema, and the levels that they take. */
export interface Nesting {
  path: string[]
  definition: number
  repetition: number
}

/** That of a field of the row itself. */
export const IN_ROW: Nesting = { path: [], definition: 0, repetition: 0 }

/** That of a field's values, given the field's own. */
export function nestingWithin({ name, depth = 0 }: ParquetField, { path, definition, repetition }: Nesting): Nesting {
  const lists = Array.from({ length: depth }, () => ['list', 'element']).flat()
  return { path: [...path, name, ...lists], definition: definition + 2 * depth + 1, repetition: repetition + depth }
}

/** A field, with the standard groups of each list in it, and its members. */
export function schemaOf(field: ParquetField): SchemaElement[] {
  const { name, depth = 0, members } = field
  const list = {
    repetition_type: 'OPTIONAL',
    num_children: 1,
    converted_type: 'LIST',
    logical_type: { type: 'LIST' },
  } as const
  const elements: SchemaElement[] = []
  for (let level = 0; level < depth; level++)
    elements.push({ name: 'element', ...list }, { name: 'list', repetition_type: 'REPEATED', num_children: 1 })
  elements.push({
    name: 'element',
    repetition_type: 'OPTIONAL',
    ...(members ? { num_children: members.length } : leafOf(field)),
  })
  elements[0].name = name
  return [...elements, ...(members?.flatMap(schemaOf) ?? [])]
}

/**
 * One column of the row group that is being made. A value within `n` lists has the definition level `2n + 1`. A lower one
 * marks a list that is null (even) or empty (odd). Within objects, their levels come first.
 */
export class ParquetColumn {
  /** The highest level of repetition. */
  private readonly depth: number
  private readonly values = new ByteBuilder(16)
  private readonly definitions = new ByteBuilder(16)
  private readonly repetitions = new ByteBuilder(16)
  private valueCount = 0
  private chunk: ParquetChunk

  constructor(
    readonly field: ParquetField,
    private readonly nesting: Nesting,
    private readonly library: ParquetLibrary,
  ) {
    this.depth = nesting.repetition
    this.chunk = this.beginChunk()
  }

  /** About how many bytes it holds. */
  get size(): number {
    return this.chunk.size + this.values.size + this.definitions.size + this.repetitions.size
  }

  /** Adds a value. `repetition` is the level of the list that it continues, or 0 if it starts a row. */
  add(bytes: Buffer, start: number, end: number, repetition = 0): void {
    this.addLevels(this.nesting.definition, repetition)
    addPlain(this.values, this.field, bytes, start, end)
    this.valueCount++
  }

  /** Adds rows for as long as the kernel encodes them. Returns how many it has taken. */
  addInKernel({ arena }: FormatKernel, { rows, byteCount, encode }: LoadedRows): number {
    const { values, definitions, repetitions } = this
    const most = PAGE_SIZE + byteCount + OVERRUN
    const page = { definitions: arena.take(most), repetitions: arena.take(most), values: arena.take(most), room: 0 }
    let done = 0
    for (let count = -1; done < rows && count !== 0; done += count) {
      if (values.size + definitions.size >= PAGE_SIZE) this.endPage()
      page.room = PAGE_SIZE - values.size - definitions.size
      count = encode(done, page)
      const { bytes, words } = arena
      const entries = words[Result.Entries]
      definitions.addRange(bytes, page.definitions, page.definitions + entries)
      if (this.depth > 0) repetitions.addRange(bytes, page.repetitions, page.repetitions + entries)
      values.addRange(bytes, page.values, words[Result.End])
      this.valueCount += words[Result.Count]
    }
    arena.release(page.definitions)
    return done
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
    const { pages, metadata } = this.chunk.end(offset, this.nesting.path)
    this.chunk = this.beginChunk()
    for (const builder of [this.values, this.definitions, this.repetitions]) builder.clear(0)
    return { pages, chunk: { file_offset: BigInt(offset), meta_data: metadata } }
  }

  private beginChunk(): ParquetChunk {
    return new ParquetChunk(leafOf(this.field).type as ParquetType, this.library)
  }

  private endPage(): void {
    const { values, valueCount, definitions, repetitions, depth } = this
    if (definitions.size === 0) return
    const levels = [encodeLevels(definitions.view, this.nesting.definition)]
    if (depth > 0) levels.unshift(encodeLevels(repetitions.view, depth))
    this.chunk.addPage({ levels, entryCount: definitions.size, values: values.view, valueCount })
    this.valueCount = values.size = definitions.size = repetitions.size = 0
  }
}
