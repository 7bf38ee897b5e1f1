// Says which values the kernel may take by itself, and takes the others.
import { pathOf, showPath } from '../../paths/element-path.js'
import { patternOf } from '../../text/date-patterns.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import { badValue, CellConverter, Fit, isFromXsd } from '../../types/conversion.js'
import { Form } from '../../types/form-bits.js'
import { givenBack, keepsCells, mayBecomeText } from '../../types/spellings.js'
import type { ColumnType, Storage, ValueOptions } from '../../types/types.js'
import { MAX_PRECISION, TIMESTAMP_FORMS } from '../../types/value-form.js'
import { ValueReader } from '../../types/value-reader.js'
import { FORM_OF, isSettled } from '../../types/value-stats.js'
import { staysText } from '../schema/column-types.js'
import type { Column } from '../schema/schema.js'
import { Growing, State, StateFlag, Walker } from './kernel-layout.js'
import type { PathState } from './path-states.js'
import { RowBatches } from './row-batches.js'
import { WalkerKernel, WORD } from './walker-kernel.js'

/** The options that say how a value is read, and what its target can hold. */
export interface ValueTakerOptions extends ValueOptions {
  storage: Storage
  trim?: boolean
}

const ALL_PLAIN_FORMS = Form.Integer | Form.Decimal | Form.Boolean | Form.Date | TIMESTAMP_FORMS
const NO_LIMIT = 99

/** The forms whose values are the cells of a type as they stand. */
function plainFormsOf({ type, declared }: ColumnType): number {
  if (type === 'text') return ALL_PLAIN_FORMS
  if (patternOf(declared) !== undefined) return 0
  return type === 'decimal' || type === 'double' ? Form.Integer | Form.Decimal : FORM_OF[type]
}

/** The column that a state's values go to. */
export function columnOf({ inner: { target } }: PathState): Column | undefined {
  return target?.isDroppedColumn ? undefined : target?.column
}

/** The host's part in tallying values and filling cells. */
export class ValueTaker {
  private readonly converter: CellConverter
  /** The forms that mean what they seem to, under the options. */
  private readonly plainForms: number

  constructor(
    private readonly kernel: WalkerKernel,
    private readonly rows: RowBatches | undefined,
    private readonly options: ValueTakerOptions,
  ) {
    const { storage, nullValues = [], decimalComma } = options
    this.converter = new CellConverter(storage, options)
    const reader = new ValueReader()
    const doubtful = nullValues.reduce((forms, word) => forms | reader.readText(word), decimalComma ? Form.Decimal : 0)
    this.plainForms = ALL_PLAIN_FORMS & ~doubtful
  }

  /** Tells the kernel where a state's values go, and which it may take. */
  prepare(state: PathState): void {
    const { kernel, options } = this
    const { address, declared, inner } = state
    const column = columnOf(state)
    const stored = inner.node.known?.column
    const isText = declared ? declared.type === 'text' : stored !== undefined && staysText(stored)
    const flags = (options.trim ? StateFlag.Trims : 0) | (isText ? 0 : StateFlag.ReadsForms)
    kernel.words[address / WORD + State.Flags] |= flags
    kernel.setWord(address, State.Cell, inner.table?.cellOf(column) ?? 0)
    const fixed = [declared, column].filter(
      (type) => type?.scale !== undefined && options.storage.decimals === 'fixedPoint',
    )
    const digits = (fixed as ColumnType[]).map(({ precision = MAX_PRECISION, scale = 0 }) => ({
      whole: precision - scale,
      scale,
    }))
    kernel.setWord(address, State.MostWhole, Math.min(NO_LIMIT, ...digits.map(({ whole }) => whole)))
    kernel.setWord(address, State.MostScale, Math.min(NO_LIMIT, ...digits.map(({ scale }) => scale)))
    kernel.setWord(
      address,
      State.Accepted,
      this.plainForms & this.formsFor(declared) & (column ? plainFormsOf(column) : -1),
    )
    if (!column || !this.keepsSpellings(state, column) || keepsCells(column, options.storage)) return
    const key = Buffer.from(`,${JSON.stringify(column.name)}:"`)
    const start = kernel.takeZeros(key.length)
    kernel.bytes.set(key, start)
    kernel.setWord(address, State.SpellingKey, start)
    kernel.setWord(address, State.SpellingKeyLength, key.length)
    kernel.setWord(address, State.Padding, column.minScale ?? 0)
  }

  /** Takes a value, given as offsets in the kernel's text. */
  take(state: PathState, start: number, end: number): void {
    const { kernel, converter } = this
    const { address, stats, declared } = state
    const { bytes, textStart } = kernel
    const column = columnOf(state)
    if (!converter.tally(stats, declared, bytes, textStart + start, textStart + end))
      this.noteMismatch(state, bytes.toString('utf8', textStart + start, textStart + end), converter.refusal)
    if (column && column.type !== 'text') return this.convert(state, column, start, end)
    if (column) this.rows?.setCell(kernel.word(address, State.Cell), start, end)
    if (!declared && isSettled(stats)) kernel.words[address / WORD + State.Flags] &= ~StateFlag.ReadsForms
  }

  /** Prose is never a number, whatever its pieces would spell. */
  putProse(state: PathState, text: Buffer): void {
    if (columnOf(state)?.type === 'text') return this.rows?.putCell(this.kernel.word(state.address, State.Cell), text)
    if (state.declared) this.noteMismatch(state, text.toString(), new ValueParseError('has elements within it'))
    this.putMismatch(state, text)
  }

  /** A declared time is tallied in any form that its column may take. */
  private formsFor(declared: ColumnType | undefined): number {
    if (declared === undefined) return ALL_PLAIN_FORMS
    if (declared.type !== 'timestamptz' || this.options.timeZone !== undefined) return plainFormsOf(declared)
    return declared.declared === 'date'
      ? Form.Date | TIMESTAMP_FORMS
      : isFromXsd(declared)
        ? TIMESTAMP_FORMS
        : plainFormsOf(declared)
  }

  private keepsSpellings({ inner }: PathState, column: Column): boolean {
    return (inner.table?.spellingsCell ?? 0) !== 0 && mayBecomeText(column)
  }

  private noteMismatch(state: PathState, value: string, reason: ValueParseError | undefined): void {
    const { node } = state.inner
    if (!isFromXsd(state.declared as ColumnType) && !node.known?.mismatchColumn)
      throw badValue(showPath(pathOf(node)), value, reason)
    state.hasMismatch = true
  }

  private convert(state: PathState, column: Column, start: number, end: number): void {
    const { kernel, converter } = this
    const { cell } = converter
    const { bytes, textStart } = kernel
    const fit = converter.convert(column, bytes, textStart + start, textStart + end)
    if (fit === Fit.None)
      return this.putMismatch(state, Buffer.from(bytes.subarray(textStart + start, textStart + end)))
    const written = bytes.toString('utf8', textStart + start, textStart + end)
    const text = fit === Fit.Exact ? cell.text : undefined
    const offset = kernel.word(state.address, State.Cell)
    if (text === written) this.rows?.setCell(offset, start, end)
    else if (text !== undefined) this.rows?.putCell(offset, Buffer.from(text, 'latin1'))
    if (!this.keepsSpellings(state, column) || (text && givenBack(column, this.options.storage, text) === written))
      return
    const member = Buffer.from(`,${JSON.stringify(column.name)}:${JSON.stringify(written)}`)
    const address = kernel.exports.reserve(Walker.Spellings, member.length)
    kernel.bytes.set(member, address)
    kernel.words[Walker.Spellings + Growing.Used] += member.length
  }

  /** A target of an earlier release may have a column for such values. Otherwise the schema is a wrong guess, or the row is not kept. */
  private putMismatch(state: PathState, value: Buffer): void {
    const { target, table } = state.inner
    const column = target?.mismatchColumn
    this.rows?.putCell(table?.cellOf(column ?? columnOf(state)) as number, value)
    if (column) table?.mismatches.set(column, (table.mismatches.get(column) ?? 0) + 1)
    else this.rows?.noteMismatch()
  }
}
