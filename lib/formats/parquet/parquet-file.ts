import type { RowGroup } from 'hyparquet'
import dependencies from '../../text/dependencies.cjs'
import { Bound } from '../kernel-layout.js'
import { IN_ROW, nestingWithin, ParquetColumn, schemaOf, type Nesting } from './parquet-column.js'
import type { ParquetLibrary } from './parquet-library.js'
import type { ParquetField } from './parquet-values.js'

/** A row group ends at about this size, after compression. */
export const ROW_GROUP_SIZE = 16 * 1024 * 1024
/** What a Parquet file starts and ends with. */
const MAGIC = 'PAR1'

/** Makes the bytes of one Parquet file. The caller fills the columns, and counts each row in `rows`. */
export class ParquetFile {
  /** One for each field, or for each member of one that is an object. */
  readonly columns: ParquetColumn[]
  /** The rows in the group that is being made. */
  rows = 0
  private readonly groups: RowGroup[]
  private offset: number

  /** `earlier` describes the start of the file if that is written already. Its groups may lack the last columns. */
  constructor(
    private readonly fields: readonly ParquetField[],
    private readonly library: ParquetLibrary,
    earlier?: { groups: RowGroup[]; size: number },
  ) {
    const columnsOf = (field: ParquetField, outer: Nesting): ParquetColumn[] => {
      const nesting = nestingWithin(field, outer)
      return (
        field.members?.flatMap((member) => columnsOf(member, nesting)) ?? [new ParquetColumn(field, nesting, library)]
      )
    }
    this.columns = fields.flatMap((field) => columnsOf(field, IN_ROW))
    this.groups = earlier?.groups ?? []
    this.offset = earlier?.size ?? 0
  }

  /** About how many bytes wait. */
  get size(): number {
    return this.columns.reduce((sum, { size }) => sum + size, 0)
  }

  /** Ends the row group, and gives the bytes that come next in the file. */
  takeGroup(): Uint8Array[] {
    const parts: Uint8Array[] = this.offset === 0 ? [Buffer.from(MAGIC)] : []
    this.offset ||= MAGIC.length
    if (this.rows === 0) return parts
    const group: RowGroup = { columns: [], total_byte_size: 0n, num_rows: BigInt(this.rows) }
    this.groups.push(group)
    this.rows = 0
    return parts.concat(this.columns.flatMap((column) => this.addChunk(group, column)))
  }

  /** Gives the rest of the file. */
  *end(): Generator<Uint8Array> {
    yield* this.takeGroup()
    for (const group of this.groups) {
      for (const column of this.columns.slice(group.columns.length)) {
        for (let row = Number(group.num_rows); row > 0; row--) column.addLevels(0)
        yield* this.addChunk(group, column)
      }
    }
    const footer = new this.library.ByteWriter()
    const metadata = {
      version: 1,
      schema: [{ name: 'schema', num_children: this.fields.length }, ...this.fields.flatMap(schemaOf)],
      num_rows: this.groups.reduce((sum, { num_rows }) => sum + num_rows, 0n),
      row_groups: this.groups,
      created_by: `xml-sluice version ${dependencies.manifest().version}`,
      metadata_length: 0,
    }
    this.library.writeMetadata(footer, metadata, Bound.Longest)
    yield* [footer.getBytes(), Buffer.from(MAGIC)]
  }

  private addChunk(group: RowGroup, column: ParquetColumn): Uint8Array[] {
    const { pages, chunk } = column.take(this.offset)
    group.columns.push(chunk)
    group.total_byte_size += chunk.meta_data?.total_uncompressed_size ?? 0n
    this.offset += Number(chunk.meta_data?.total_compressed_size)
    return pages
  }
}
