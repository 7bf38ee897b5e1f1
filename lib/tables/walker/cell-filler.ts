import type { ByteBuilder } from '../../core/byte-builder.js'
import { badValue, Fit, type CellConverter } from '../../types/conversion.js'
import { showPath, type Path } from '../../paths/element-path.js'
import type { Column } from '../schema/schema.js'
import { endOfTrimmed, startOfTrimmed } from '../../text/characters.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import type { PathPlan } from './path-plans.js'
import { NO_COLUMN, type OpenRow } from './table-rows.js'

/** Puts values into their cells, in the types of their columns. A value is a range of the batch's bytes. */
export class CellFiller {
  constructor(
    private readonly bytes: ByteBuilder,
    private readonly converter: CellConverter,
    private readonly trims: boolean,
  ) {}

  /** Prose is never a number, whatever its pieces would spell. */
  putProse(plan: PathPlan, row: OpenRow, text: Buffer): void {
    const { bytes } = this
    const start = bytes.size
    bytes.addBytes(text)
    if (plan.column?.type === 'text') this.put(plan, row, start, bytes.size)
    else this.putMismatch(plan, row, start, bytes.size, new ValueParseError('has elements within it'))
  }

  put(plan: PathPlan, row: OpenRow, start: number, end: number): void {
    const { column } = plan
    if (column === undefined) return
    if (this.trims) {
      start = startOfTrimmed(this.bytes.bytes, start, end)
      end = endOfTrimmed(this.bytes.bytes, start, end)
    }
    if (plan.isPlain) row.set(plan.columnIndex, start, end)
    else this.putConverted(plan, column, row, start, end)
  }

  private putConverted(plan: PathPlan, column: Column, row: OpenRow, start: number, end: number): void {
    const { converter } = this
    const { cell } = converter
    const { bytes } = this.bytes
    const fit = converter.convert(column, bytes, start, end)
    if (fit === Fit.Exact || fit === Fit.Partial) {
      if (cell.bytes === bytes) row.set(plan.columnIndex, cell.start, cell.end)
      else row.setCopy(plan.columnIndex, cell.bytes, cell.start, cell.end)
    }
    if (fit >= Fit.Partial) this.putMismatch(plan, row, start, end, converter.refusal)
  }

  private putMismatch(plan: PathPlan, row: OpenRow, start: number, end: number, refusal?: ValueParseError): void {
    const { path, type } = plan.column as Column & { path: Path }
    if (plan.mismatchIndex === NO_COLUMN) {
      const reason = refusal ?? new ValueParseError(`does not fit the type ${type}`)
      throw badValue(showPath(path), this.bytes.bytes.toString('utf8', start, end), reason)
    }
    row.set(plan.mismatchIndex, start, end)
    row.rows.countMismatches(plan.mismatchIndex)
  }
}
