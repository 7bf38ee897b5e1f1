import { readUtf8, type Tape } from '../../parser/index.js'
import { Kernel } from '../../parser/kernel.js'
import type { Field, RecordOptions } from '../record.js'
import type { ColumnPlan } from '../shaping/column-plan.js'
import { BARE_DIALECT, KernelRows } from './kernel-rows.js'

/** A value that is cut from its row keeps the whole row alive, so only small rows are cut. */
const LARGEST_CUT = 2048
const LARGEST_TAPE = 32 * 1024
/** A larger record is left to the host, so that the kernel stays small. */
const LARGEST_RECORD = 1024 * 1024
const DELIMITER = BARE_DIALECT.delimiter.charCodeAt(0)

const fieldOf = (text: string): Field => (text === BARE_DIALECT.nullText ? null : text)

/** Cutting one string up is twice as fast as making many. */
function cutText(text: string, row: Field[]): void {
  for (let column = 0, start = 0; column < row.length; column++) {
    const end = column === row.length - 1 ? text.length - 1 : text.indexOf(BARE_DIALECT.delimiter, start)
    row[column] = end === start + 1 ? fieldOf(text[start]) : text.slice(start, end)
    start = end + 1
  }
}

function cutBytes(bytes: Buffer, row: Field[]): void {
  for (let column = 0, start = 0; column < row.length; column++) {
    const end = column === row.length - 1 ? bytes.length - 1 : bytes.indexOf(DELIMITER, start)
    row[column] = fieldOf(readUtf8(bytes, start, end))
    start = end + 1
  }
}

/** Has a kernel of its own take and decode the columns of records. */
export class KernelRecords {
  readonly rows: KernelRows
  private readonly kernel = new Kernel(1, 1)
  private loaded: Tape | undefined

  constructor({ trim }: RecordOptions, plan: ColumnPlan) {
    const columns = new Map(plan.columns.map(({ name }, index) => [name, index]))
    const format = {
      kind: 'csv',
      dialect: BARE_DIALECT,
      findColumn: (key: string) => columns.get(key) as number,
    } as const
    this.rows = new KernelRows({ kernel: this.kernel }, { trim }, { plan, describeField: (key) => ({ key }) }, format)
  }

  /** Puts each column's value into `row`. Returns false if the kernel declines the element. */
  fill(tape: Tape, open: number, row: Field[]): boolean {
    const { kernel, rows } = this
    const size = tape.end(tape.close(open)) - tape.start(open)
    if (size > LARGEST_RECORD) return false
    // A small tape never changes, and its other elements are likely to come next.
    const isSmall = tape.bytes.length <= LARGEST_TAPE
    if (!isSmall) kernel.load(tape, open, tape.nextSibling(open))
    else if (tape !== this.loaded) kernel.load(tape, 0, tape.tokens.length)
    this.loaded = isSmall ? tape : undefined
    if (!rows.write(isSmall ? open : 0)) return false
    if (rows.used <= LARGEST_CUT) cutText(rows.takeText(), row)
    else cutBytes(rows.takeOutput(), row)
    return true
  }
}
