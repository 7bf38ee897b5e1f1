import { setImmediate as nextTurn } from 'node:timers/promises'
import type { CellMaker } from '../../formats/csv/cell-maker.js'
import { csvHeader, SpooledCsv } from '../../formats/csv/spooled-csv.js'
import type { Block } from '../../formats/row-buffer.js'
import { XmlWriter } from '../../formats/xml/xml-writer.js'
import type { Destination } from '../../io/output.js'
import type { Settings } from './convert-options.js'
import { renamesHeader } from './converter.js'
import { OutputFiles } from './output-files.js'
import type { Run } from './run.js'

/** Takes blocks in order and makes the output of them. CSV without fixed columns waits for its header. */
export class OutputWriter {
  readonly outputFiles: OutputFiles
  private readonly table: SpooledCsv | undefined
  private hasRows = false

  constructor(
    destination: Destination,
    private readonly settings: Settings,
    private readonly cells: CellMaker | undefined,
    { reporter, inputs, spoolOptions }: Pick<Run, 'reporter' | 'inputs' | 'spoolOptions'>,
  ) {
    const writer = settings.format === 'xml' ? new XmlWriter(settings) : undefined
    const header = (): Buffer =>
      cells
        ? csvHeader(cells.columns.ordered, cells.dialect, reporter, renamesHeader(settings))
        : Buffer.from(writer?.header ?? '')
    this.outputFiles = new OutputFiles(
      destination,
      { header, footer: Buffer.from(writer?.footer ?? '') },
      settings,
      inputs,
    )
    if (cells && !cells.isFixed) this.table = new SpooledCsv(cells.columns, cells.dialect, spoolOptions)
  }

  /** The CSV columns so far. */
  get columns(): readonly string[] | undefined {
    return this.cells?.columns.ordered
  }

  /** Whether a block must hold whole rows. */
  get needsWholeRows(): boolean {
    return this.table !== undefined
  }

  /** Adds a block, whose cells belong to the first of `names` if they are given. */
  async add(block: Block, names?: string[]): Promise<void> {
    this.hasRows = true
    if (this.table) this.table.add(block, names)
    else await this.outputFiles.write(block.bytes)
  }

  /**
   * Opens the output, has `fill` add the blocks, and finishes it. After a failure nothing is left of a file, and a stream
   * has had the rows that came before.
   */
  async complete<Result>(fill: () => Promise<void>, publish: () => Promise<Result>): Promise<Result> {
    try {
      await this.outputFiles.open()
      await fill().catch(async (error: unknown) => {
        if (this.hasRows && this.outputFiles.isLive && !this.settings.signal?.aborted)
          await this.writeTable().catch(() => undefined)
        throw error
      })
      await this.writeTable()
      await this.outputFiles.finish()
      return await publish()
    } catch (error) {
      await this.outputFiles.abandon(error)
      throw error
    } finally {
      this.table?.close()
    }
  }

  private async writeTable(): Promise<void> {
    // In a shard an empty row stays an empty line, since the merge may yet widen it.
    for (const rows of this.table?.rows({ reuses: true, isFinal: !this.settings.shard }) ?? []) {
      await this.outputFiles.write(rows)
      // Nothing else here lets the event loop turn, and signals wait for that.
      await nextTurn()
    }
  }
}
