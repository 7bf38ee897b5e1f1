// Has the kernel write rows straight from tokens. Whatever it declines goes through TypeScript, with the same result.
import { Kind } from '../../parser/index.js'
import { PLAN_TEXT_SIZE, Region, type Kernel } from '../../parser/kernel.js'
import { Head, RowFlag, RowStatus, Size, Slot, Word } from '../../parser/memory-layout.js'
import type { SiblingOffer, TakenSiblings } from '../../splitter/element-view.js'
import { escapeXml } from '../../text/escaping.js'
import type { Field, RecordOptions } from '../record.js'
import { RowPlan, type KernelMapping, type PlanTarget } from './row-plan.js'

/** The form of the rows. */
export interface RowFormat extends PlanTarget {
  dialect?: {
    delimiter: string
    lineEnd: string
    quote: string
    nullText: string
    guards: boolean
    isForExcel?: boolean
  }
  /** The columns so far, if the output has to know them. */
  columns?: readonly unknown[]
}

const MEBIBYTE = 1024 * 1024
/** A larger record is left to the host, so that the kernel stays within its address space. */
const LARGEST_RECORD = 128 * MEBIBYTE
/** A script has the memory for its own use, so the kernel stays small. */
const LARGEST_OBJECT = MEBIBYTE
/** A row that is this many times as large as its record repeats its text, and is left to the host too. */
const LARGEST_GROWTH = 4
/** The kernel holds all the rows of a record that it explodes. The host gives them one at a time. */
const LARGEST_EXPLODED = 4 * MEBIBYTE
const LARGEST_EXPLOSION = 16 * MEBIBYTE
/** The bytes for each word of tokens: those of an occurrence, and those of two copies for each step to explode. */
const OCCURRENCE_BYTES = 6
const STEP_BYTES = 8
const MOST_ROWS = 2 ** 30
const PREFIX_SIZE = 8192
const CONSTANTS_SIZE = 32 * 1024
const TOKEN_BYTES = 4 * Word.Count

function flagsOf(
  { kind, dialect, sourceKey, objects }: RowFormat,
  options: RecordOptions,
  { plan, prefixes }: KernelMapping,
): number {
  const flags: [unknown, RowFlag][] = [
    [kind === 'json', RowFlag.Json],
    [kind === 'spooled', RowFlag.Spooled],
    [kind === 'xml', RowFlag.Xml],
    [sourceKey !== undefined, RowFlag.SourceCell],
    [!plan, RowFlag.Discover],
    [prefixes, RowFlag.WatchDeclarations],
    [options.nested, RowFlag.Nested],
    [options.trim, RowFlag.Trim],
    [(options.repeated ?? 'array') !== 'array', RowFlag.DeclineRepeats],
    [objects, RowFlag.Objects],
    [dialect?.quote === 'all', RowFlag.QuoteAll],
    [dialect?.quote === 'empty', RowFlag.QuoteEmpty],
    [dialect?.guards, RowFlag.Guard],
    [dialect?.isForExcel, RowFlag.Excel],
    [dialect?.lineEnd === '\r\n', RowFlag.Crlf],
  ]
  return flags.reduce((all, [isSet, flag]) => (isSet ? all | flag : all), 0)
}

/** Writes rows with one kernel. */
export class KernelRows {
  readonly plan: RowPlan
  /** How many rows the last call wrote. */
  rowCount = 0
  private readonly kernel: Kernel
  private readonly largest: number
  private readonly scratchPerWord: number
  private prefixFits = true
  private constantsFit = true

  constructor(
    owner: { kernel: Kernel },
    options: RecordOptions,
    private readonly mapping: KernelMapping,
    private readonly format: RowFormat,
  ) {
    const { words } = (this.kernel = owner.kernel)
    const plan = (this.plan = new RowPlan(this.kernel, options, mapping, format))
    words[Slot.RowFlags] = flagsOf(format, options, mapping)
    words[Slot.Delimiter] = format.dialect?.delimiter.charCodeAt(0) ?? 0
    ;[words[Slot.NullText], words[Slot.NullTextLength]] = plan.store(format.dialect?.nullText ?? '')
    words[Slot.Prefix] = plan.reserve(PREFIX_SIZE)
    // Tokens are read as words, so their room starts at a multiple of four.
    if (options.ancestors) words[Slot.Constants] = (plan.reserve(CONSTANTS_SIZE + 3) + 3) & ~3
    this.largest = plan.explodeSteps.length > 0 ? LARGEST_EXPLODED : LARGEST_RECORD
    if (format.objects) this.largest = LARGEST_OBJECT
    this.scratchPerWord = OCCURRENCE_BYTES + STEP_BYTES * plan.explodeSteps.length
  }

  /** How many bytes the kernel has written. */
  get used(): number {
    return this.kernel.words[Slot.OutputUsed]
  }

  /** The bytes that the kernel has written. They last until it writes again. */
  takeOutput(): Buffer {
    const { bytes, words } = this.kernel
    const used = words[Slot.OutputUsed]
    words[Slot.OutputUsed] = 0
    return bytes.subarray(words[Slot.Output], words[Slot.Output] + used)
  }

  /** Hands the same to the format's reader of objects. */
  takeObjects(): void {
    const { bytes, words } = this.kernel
    this.format.objects?.open(bytes, words[Slot.Output], words[Slot.Output] + this.used)
    words[Slot.OutputUsed] = 0
  }

  /** Sets what every row starts with; see `Slot.Prefix`. */
  setPrefix(prefix: Buffer): void {
    const { bytes, words } = this.kernel
    this.prefixFits = prefix.length <= PREFIX_SIZE && this.plan.isUsable
    if (this.prefixFits) words[Slot.PrefixLength] = prefix.copy(bytes, words[Slot.Prefix])
  }

  /** Sets the fields that every row ends with; see `Slot.Constants`. */
  setConstants(fields: readonly [string, Field][]): void {
    const { bytes, words } = this.kernel
    const start = words[Slot.Constants]
    let end = start + fields.length * TOKEN_BYTES
    this.constantsFit = false
    for (const [index, [key, value]] of fields.entries()) {
      const node = this.plan.nodeForKey(key)
      if (typeof value !== 'string' || node < 0 || !this.plan.isUsable) return
      const text = escapeXml(value)
      if (end + Buffer.byteLength(text) > start + CONSTANTS_SIZE) return
      const head = (node << Head.NameShift) | Kind.Attribute | (text === value ? 0 : Head.Encoded)
      words.set([head, end, (end += bytes.write(text, end)), 0], (start >> 2) + index * Word.Count)
    }
    words[Slot.ConstantCount] = fields.length
    this.constantsFit = true
  }

  /** Writes the rows for the record at a token of the kernel's tape, if they are at most `most`. Returns false if the host has to. */
  write(token: number, most = MOST_ROWS): boolean {
    const { kernel, plan } = this
    const close = kernel.tape.close(token)
    const size = kernel.tape.end(close) - kernel.tape.start(token)
    const width = this.mapping.plan ? undefined : this.format.columns?.length
    if (!plan.isUsable || !this.prefixFits || !this.constantsFit) return false
    if (size > this.largest || (width ?? 0) > Size.MaxNodes) return false
    // Without a column yet it would decline the record, after taking memory for each of its elements.
    if (width === 0) return false
    if (width !== undefined) kernel.words[Slot.ColumnCount] = width
    const budget = this.prepare(token, close, most)
    const largestOutput = plan.explodeSteps.length > 0 ? LARGEST_EXPLOSION : LARGEST_GROWTH * size + PLAN_TEXT_SIZE
    let status: RowStatus
    while (
      (status = kernel.exports.writeRows(token)) === RowStatus.OutputFull &&
      kernel.size(Region.Output) < this.used + largestOutput
    ) {
      kernel.reserve(Region.Output, 2 * kernel.size(Region.Output))
    }
    this.rowCount = budget - kernel.words[Slot.RowsLeft]
    return status === RowStatus.Written
  }

  /** Writes as many as `most` rows for the siblings after a record that it has just written. */
  writeSiblings({ token, ready, largest }: SiblingOffer, most: number): TakenSiblings {
    const { kernel } = this
    const budget = this.prepare(token, ready, most)
    const last = kernel.exports.writeSiblings(token, ready, ready, Math.min(largest, this.largest))
    this.rowCount = budget - kernel.words[Slot.RowsLeft]
    return { last, count: kernel.words[Slot.SiblingCount] }
  }

  private prepare(first: number, last: number, most: number): number {
    const constantWords = this.kernel.words[Slot.ConstantCount] * Word.Count
    this.kernel.reserve(Region.Occurrences, (last + Word.Count - first + constantWords) * this.scratchPerWord)
    return (this.kernel.words[Slot.RowsLeft] = Math.max(Math.min(most, MOST_ROWS), 0))
  }
}
