// Has a kernel take and decode the values of records that become objects.
import { Kernel } from '../../parser/kernel.js'
import type { Scanner, Tape } from '../../parser/index.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import { KernelRows } from './kernel-rows.js'
import type { ObjectReader } from './object-reader.js'
import type { KernelMapping } from './row-plan.js'

const LARGEST_TAPE = 32 * 1024
/** A larger record is not copied into a kernel. */
const LARGEST_LOADED = 1024 * 1024

/** Makes the fields of one element at a time, for a mapper that has more to do to them. */
export class KernelRecords {
  readonly rows: KernelRows
  private readonly kernel: Kernel
  private loaded: Tape | undefined
  private readonly largest: number

  /** With a `scanner`, it uses that one's kernel, and takes only what is still in there. */
  constructor(
    { trim, stripPrefixes, maxColumns, explode, nested, repeated }: RecordOptions,
    { plan, shaper }: KernelMapping,
    private readonly objects: ObjectReader,
    private readonly scanner?: Scanner,
  ) {
    this.kernel = scanner?.kernel ?? new Kernel(1, 1)
    // Each variant of an exploded record would be loaded with all the record's bytes.
    this.largest = explode === undefined ? LARGEST_LOADED : LARGEST_TAPE
    this.rows = new KernelRows(
      { kernel: this.kernel },
      { trim, stripPrefixes, maxColumns, nested, repeated },
      { plan, shaper, describeField: (key) => ({ key }) },
      { kind: 'json', objects },
    )
  }

  /** The fields of an element, or undefined if the kernel declines it. */
  record(tape: Tape, open: number): AnyRecord | undefined {
    if (!this.write(tape, open)) return undefined
    this.rows.takeObjects()
    return this.objects.next()
  }

  close(): void {
    if (!this.scanner) this.kernel.release()
  }

  private write(tape: Tape, open: number): boolean {
    const { kernel } = this
    if (this.scanner) return tape === kernel.tape && this.rows.write(open)
    if (tape.end(tape.close(open)) - tape.start(open) > this.largest) return false
    // A small tape never changes, and its other elements are likely to come next.
    const isSmall = tape.bytes.length <= LARGEST_TAPE
    if (!isSmall) kernel.load(tape, open, tape.nextSibling(open))
    else if (tape !== this.loaded) kernel.load(tape, 0, tape.tokens.length)
    this.loaded = isSmall ? tape : undefined
    return this.rows.write(isSmall ? open : 0)
  }
}
