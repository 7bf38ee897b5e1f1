// Puts a header and a footer around rows, in one output or in numbered parts.
import { rmSync } from 'node:fs'
import { abortable } from '../../core/abortable.js'
import { RowEnds } from '../../formats/csv/csv-reshape.js'
import { statOf } from '../../io/files.js'
import { pathOf } from '../../io/input.js'
import { partPath } from '../../io/output-names.js'
import { openOutput, type Destination, type Output } from '../../io/output.js'
import { refuseOverwriting } from '../../io/overwriting.js'
import { Byte } from '../../text/ascii.js'
import type { Settings } from './convert-options.js'

/** What surrounds the rows of each file. The header is asked for when the first row is written. */
export interface HeaderAndFooter {
  header(): Buffer
  footer: Buffer
}

/** The outputs of a conversion. Nothing has its name until `publish`. */
export class OutputFiles {
  /** The paths that are being written. */
  readonly files: string[] = []
  /** The sizes of the header and of the rows. */
  readonly sizes = { header: 0, rows: 0 }
  private readonly outputs: Output[] = []
  private current: Output | undefined
  private header: Buffer | undefined
  private rowsLeft = 0
  private readonly rowEnds: RowEnds

  constructor(
    private readonly destination: Destination,
    private readonly headerAndFooter: HeaderAndFooter,
    private readonly settings: Partial<Pick<Settings, 'format' | 'rowsPerFile' | 'signal' | 'end'>>,
    private readonly inputs: readonly string[],
  ) {
    this.rowEnds = new RowEnds(settings.format === 'xml' ? 0 : Byte.Lf, settings.format === 'csv')
  }

  /** Whether its reader sees rows before the end. */
  get isLive(): boolean {
    return this.outputs[0]?.isLive ?? false
  }

  /** Opens the first output, so that a bad destination fails before any work is done. */
  async open(): Promise<void> {
    const { rowsPerFile } = this.settings
    const base = pathOf(this.destination)
    const path = base !== undefined && rowsPerFile !== undefined ? partPath(base, this.outputs.length + 1) : base
    if (path !== undefined) {
      refuseOverwriting([path], this.inputs)
      this.files.push(path)
    }
    this.outputs.push(await openOutput(path ?? this.destination, this.settings.end))
  }

  /** The bytes may be reused once the promise has settled. */
  async write(rows: Buffer): Promise<void> {
    this.sizes.rows += rows.length
    const { rowsPerFile, format } = this.settings
    // Parquet, and bytes of no known format, are cut by the caller.
    if (rowsPerFile === undefined || format === undefined || format === 'parquet') return this.put(rows)
    let start = 0
    for (const end of [...this.rowEnds.in(rows)]) {
      if (this.current === undefined) await this.begin()
      if (--this.rowsLeft > 0) continue
      await this.put(rows.subarray(start, (start = end)))
      await this.end()
    }
    if (start < rows.length) await this.put(rows.subarray(start))
  }

  async finish(): Promise<void> {
    if (this.header === undefined) await this.begin()
    if (this.current) await this.end()
  }

  publish(): void {
    for (const output of this.outputs) output.publish()
    const base = pathOf(this.destination)
    if (base === undefined || this.settings.rowsPerFile === undefined) return
    // Parts left by an earlier, longer run would pass for the rest of this one.
    for (let number = this.outputs.length + 1, stale; statOf((stale = partPath(base, number)))?.isFile(); number++) {
      refuseOverwriting([stale], this.inputs)
      rmSync(stale)
    }
  }

  async abandon(error: unknown): Promise<void> {
    await Promise.all(this.outputs.map((output) => output.abandon(error)))
  }

  private async begin(): Promise<void> {
    if (this.header !== undefined) await this.open()
    this.header ??= this.headerAndFooter.header()
    this.sizes.header = this.header.length
    this.current = this.outputs[this.outputs.length - 1]
    this.rowsLeft = this.settings.rowsPerFile ?? Infinity
    await this.put(this.header)
  }

  private async put(bytes: Buffer): Promise<void> {
    if (this.current === undefined) await this.begin()
    const hasSeparators = this.settings.format === 'xml' && this.settings.rowsPerFile !== undefined
    const clean = hasSeparators ? Buffer.from(bytes.toString('latin1').replaceAll('\0', ''), 'latin1') : bytes
    if (clean.length > 0) await abortable((this.current as Output).write(clean), this.settings.signal)
  }

  /** Ends the current file. Any further bytes begin the next. */
  async end(): Promise<void> {
    await this.put(this.headerAndFooter.footer)
    await abortable((this.current as Output).finish(), this.settings.signal)
    this.current = undefined
  }
}
