import { getOrMake, objectMaker, objectOf } from '../../core/objects.js'
import { readUtf8, type Scanner, type Tape } from '../../parser/index.js'
import { Kernel } from '../../parser/kernel.js'
import type { AnyRecord, Field, RecordOptions } from '../record.js'
import type { ColumnPlan } from '../shaping/column-plan.js'
import { BARE_DIALECT, KernelRows, RowFormat } from './kernel-rows.js'

/** A value that is cut from its row keeps the whole row alive, so only small rows are cut. */
const LARGEST_CUT = 2048
const LARGEST_TAPE = 32 * 1024
/** A larger record is left to the host, so that the kernel stays small. */
const LARGEST_RECORD = 1024 * 1024
/** A list of keys gets a function that makes its objects once it has been used this often. */
const USES_TO_COMPILE = 50
const MAX_LISTS = 20_000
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

/** A list of keys that records have had. Each has the longer ones that start with it, by the node of their next key. */
class KeyList {
  readonly longer = new Map<number, KeyList>()
  /** The one that followed last, which is likely to follow again. */
  last: KeyList | undefined
  uses = 0
  make: ((values: Field[]) => AnyRecord) | undefined

  constructor(
    readonly node = 0,
    private readonly shorter?: KeyList,
  ) {}

  get nodes(): number[] {
    const nodes = []
    for (let { node, shorter } = this as KeyList; shorter; { node, shorter } = shorter) nodes.push(node)
    return nodes.reverse()
  }
}

/** Has a kernel take and decode the values of flat records. */
export class KernelRecords {
  readonly rows: KernelRows
  private readonly kernel: Kernel
  private loaded: Tape | undefined
  private readonly largest: number
  private noKeys = new KeyList()
  private listCount = 0

  /** Without a `plan`, it takes every value. With a `scanner`, it uses that one's kernel, and takes only what is still in there. */
  constructor(
    { trim, stripPrefixes, maxColumns, explode }: RecordOptions,
    plan: ColumnPlan | undefined,
    private readonly scanner?: Scanner,
  ) {
    this.kernel = scanner?.kernel ?? new Kernel(1, 1)
    // Each variant of an exploded record would be loaded with all the record's bytes.
    this.largest = explode === undefined ? LARGEST_RECORD : LARGEST_TAPE
    const columns = new Map(plan?.columns.map(({ name }, index) => [name, index]))
    const format: RowFormat = plan
      ? { kind: 'csv', dialect: BARE_DIALECT, findColumn: (key) => columns.get(key) as number }
      : { kind: 'members', dialect: BARE_DIALECT }
    const options = { trim, stripPrefixes, maxColumns }
    this.rows = new KernelRows({ kernel: this.kernel }, options, { plan, describeField: (key) => ({ key }) }, format)
  }

  /** Puts each named column's value into `row`. Returns false if the kernel declines the element. */
  fill(tape: Tape, open: number, row: Field[]): boolean {
    const { rows } = this
    if (!this.write(tape, open)) return false
    if (rows.used <= LARGEST_CUT) cutText(rows.takeText(), row)
    else cutBytes(rows.takeOutput(), row)
    return true
  }

  /** The record with every value, or undefined if the kernel declines the element. */
  record(tape: Tape, open: number): AnyRecord | undefined {
    const { rows } = this
    if (!this.write(tape, open)) return undefined
    if (this.listCount > MAX_LISTS) [this.noKeys, this.listCount] = [new KeyList(), 0]
    const values: Field[] = []
    let list = this.noKeys
    if (rows.used <= LARGEST_CUT) {
      for (let text = rows.takeText(), at = 0, end; at < text.length - 1; at = end + 1) {
        list = this.extend(list, (text.charCodeAt(at) << 7) | text.charCodeAt(at + 1))
        end = text.indexOf(BARE_DIALECT.delimiter, at + 2)
        values.push(end === at + 3 ? fieldOf(text[at + 2]) : text.slice(at + 2, end))
      }
    } else {
      for (let bytes = rows.takeOutput(), at = 0, end; at < bytes.length - 1; at = end + 1) {
        list = this.extend(list, (bytes[at] << 7) | bytes[at + 1])
        values.push(fieldOf(readUtf8(bytes, at + 2, (end = bytes.indexOf(DELIMITER, at + 2)))))
      }
    }
    if (list.make) return list.make(values)
    const keys = list.nodes.map((node) => rows.plan.nameOf(node))
    if (++list.uses === USES_TO_COMPILE) list.make = objectMaker(keys)
    return objectOf(keys, values)
  }

  close(): void {
    if (!this.scanner) this.kernel.release()
  }

  private extend(list: KeyList, node: number): KeyList {
    if (list.last?.node === node) return list.last
    return (list.last = getOrMake(list.longer, node, () => {
      this.listCount++
      return new KeyList(node, list)
    }))
  }

  private write(tape: Tape, open: number): boolean {
    const { kernel } = this
    if (tape.end(tape.close(open)) - tape.start(open) > this.largest) return false
    if (this.scanner) return tape === kernel.tape && this.rows.write(open)
    // A small tape never changes, and its other elements are likely to come next.
    const isSmall = tape.bytes.length <= LARGEST_TAPE
    if (!isSmall) kernel.load(tape, open, tape.nextSibling(open))
    else if (tape !== this.loaded) kernel.load(tape, 0, tape.tokens.length)
    this.loaded = isSmall ? tape : undefined
    return this.rows.write(isSmall ? open : 0)
  }
}
