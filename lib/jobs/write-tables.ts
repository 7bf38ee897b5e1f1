import { relocate, UsageError } from '../core/errors.js'
import { checkOptions, READING_OPTIONS } from '../core/options.js'
import { CHUNK_SIZE } from '../core/stage-logic.js'
import { FolderOutput } from '../io/folder.js'
import { pathOf, type Source } from '../io/input.js'
import { Spool } from '../io/spool.js'
import type { RecordOptions } from '../records/record.js'
import { whereIs, type ElementView } from '../split/element-view.js'
import { Shredder, type ShreddedRecord } from '../tables/shredder.js'
import { columnNames, layOutTables, pathBelow, type Table } from '../tables/table-layout.js'
import { TableRows } from '../tables/table-rows.js'
import { sqlFiles } from '../tables/table-sql.js'
import { ElementTransforms } from './pipeline/element-transforms.js'
import { readSource, type ReadingOptions, type RecordConsumer } from './pipeline/read-source.js'
import { inputPaths, listSources, Run, type Summary, type SummaryOptions } from './pipeline/run.js'

/** The options of `writeTables`. */
export interface TablesOptions
  extends ReadingOptions, SummaryOptions, Pick<RecordOptions, 'trim' | 'stripPrefixes' | 'maxColumns'> {
  /** Where records wait until the tables are known. Default: the system's temporary folder. */
  tempDir?: string
}

/** A table that was written, as `name.csv`. */
export interface TableSummary {
  name: string
  /** The path of its elements, from the record's own name down. */
  path: string
  /** The table that `_parent_id` refers to. */
  parent: string | undefined
  columns: string[]
  rows: number
}

/** What `writeTables` did. */
export interface TablesSummary extends Summary {
  tables: TableSummary[]
  files: string[]
}

/** How much CSV waits, over all tables, before it is written. */
const PENDING_SIZE = 256 * 1024

/** Spools each record's shreds as JSON, in blocks of whole records. */
class ShredSpool implements RecordConsumer {
  readonly wantsEveryKind = true
  readonly shredder: Shredder
  private readonly spool: Spool
  private text = ''

  constructor(
    private readonly run: Run,
    private readonly options: TablesOptions,
    private readonly transforms: ElementTransforms,
  ) {
    this.shredder = new Shredder(options)
    this.spool = new Spool(options.tempDir)
  }

  get isFull(): boolean {
    return this.run.records >= (this.options.limit ?? Infinity)
  }

  element(found: ElementView): void {
    const { tape, token, scope } = this.transforms.apply(found)
    try {
      this.text += `,${JSON.stringify(this.shredder.shred(tape, token, scope))}`
    } catch (error) {
      throw relocate(error, whereIs(found))
    }
    this.run.records++
    if (this.text.length >= CHUNK_SIZE) this.flush()
  }

  *blocks(): Generator<ShreddedRecord[]> {
    this.flush()
    for (const { bytes } of this.spool.read(true)) yield JSON.parse(bytes.toString()) as ShreddedRecord[]
  }

  close(): void {
    this.spool.close()
  }

  private flush(): void {
    this.spool.add(Buffer.from(`[${this.text.slice(1)}]`), 0)
    this.text = ''
  }
}

async function writeFiles(
  shreds: ShredSpool,
  tables: Table[],
  output: FolderOutput,
  signal: AbortSignal | undefined,
): Promise<void> {
  const rows = new TableRows(tables)
  const flush = async (): Promise<void> => {
    signal?.throwIfAborted()
    for (const [table, text] of rows.take()) await output.append(`${table.name}.csv`, text)
  }
  for (const block of shreds.blocks()) {
    for (const record of block) rows.add(record)
    if (rows.size >= PENDING_SIZE) await flush()
  }
  await flush()
  for (const [name, text] of Object.entries(sqlFiles(tables))) await output.append(name, text)
  await output.finish()
}

/**
 * Writes linked CSV files into a folder, in one pass over the input: one for each kind of record and one for each element
 * that repeats, with `schema.sql` and scripts that load them into SQLite and PostgreSQL. Values are exact.
 */
export async function writeTables(
  source: Source | readonly Source[],
  folder: string | URL,
  options: TablesOptions = {},
): Promise<TablesSummary> {
  checkOptions('writeTables', options, READING_OPTIONS, 'trim', 'stripPrefixes', 'maxColumns', 'tempDir', 'summary')
  const path = pathOf(folder)
  if (!path) throw new UsageError('writeTables needs the path of a folder')
  const transforms = new ElementTransforms(options)
  const run = new Run(listSources(source), options)
  const shreds = new ShredSpool(run, options, transforms)
  let output: FolderOutput | undefined
  try {
    output = new FolderOutput(path, inputPaths(run.sources))
    await transforms.open()
    for (const one of run.sources) {
      if (!shreds.isFull) for await (const steps of readSource(one, run, options, shreds)) for (const _ of steps);
    }
    const tables = layOutTables(shreds.shredder.shapes)
    await writeFiles(shreds, tables, output, options.signal)
    const describe = (table: Table): TableSummary => ({
      name: table.name,
      path: pathBelow(undefined, table.shape),
      parent: table.parent?.name,
      columns: columnNames(table),
      rows: table.shape.count,
    })
    return await run.publish([output], { tables: tables.map(describe), files: output.files })
  } catch (error) {
    throw run.explain(error)
  } finally {
    output?.close()
    shreds.close()
    transforms.close()
    run.close()
  }
}
