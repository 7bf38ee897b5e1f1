import { ByteBuilder } from '../../core/byte-builder.js'
import { entriesOf, isPlainObject } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { readXsd } from '../../elements/xsd-files.js'
import { Spool, SpoolOptions } from '../../io/spool.js'
import { ValueHead, ValueKind } from '../../parser/index.js'
import { spellingProblems } from '../../types/spellings.js'
import type { ColumnType } from '../../types/types.js'
import type { Xsd } from '../../types/xsd/xsd.js'
import { listStepOf } from '../list-step.js'
import { AnyRecord } from '../record.js'
import { resolveValue, toText } from '../../core/values.js'
import { kindOfValue } from '../values.js'
import { applyXsd } from './declared-fields.js'
import { FieldShape, RecordShape } from './record-shape.js'
import { HEADER_WORDS, LEVELS_PER_STEP, SpooledRecords } from './spooled-records.js'

/** Records that wait in a temporary file until their common shape is known. */
export class RecordSpool {
  /** The local name of the records' element, if they all have one and it is known. */
  recordName: string | undefined
  private readonly xsd: Xsd | undefined
  private readonly spool: Spool
  private readonly pending = new ByteBuilder(2 * CHUNK_SIZE)
  private view = new SpooledRecords(this.pending.bytes)

  constructor(
    readonly shape: RecordShape,
    options: SpoolOptions,
    private readonly reporter: Reporter,
  ) {
    const { xsd } = shape.options
    this.xsd = xsd ? readXsd(xsd, true, reporter) : undefined
    this.spool = new Spool(options)
  }

  add(record: AnyRecord): void {
    const start = this.pending.size
    try {
      this.addValue(record, undefined, 0, 0)
    } catch (error) {
      this.pending.size = start
      throw error
    }
    this.learn(start)
  }

  /** Adds records that the kernel has written. */
  addWritten(bytes: Buffer): void {
    const start = this.pending.size
    this.pending.addBytes(bytes)
    this.learn(start)
  }

  /** The bytes of a member that every record of a document has. */
  encodeMember(key: string, text: string | null): Buffer {
    const { pending } = this
    const start = pending.size
    const field = this.shape.memberOf(undefined, key)
    this.addValue(text, field, field.id, 0)
    const bytes = Buffer.from(pending.view.subarray(start))
    pending.size = start
    return bytes
  }

  /** Settles the shape, and gives the records. Each batch lasts until the next is asked for. */
  read(): Generator<SpooledRecords> {
    this.flush()
    const { shape, xsd, reporter } = this
    shape.settle()
    if (xsd) applyXsd(shape, xsd, this.recordName, this.batches(), reporter)
    for (const { path, type, stats, isTyped } of shape.all)
      for (const problem of isTyped ? [] : spellingProblems(path, type as ColumnType, stats, shape.storage))
        reporter.report(problem)
    return this.batches()
  }

  close(): void {
    this.spool.close()
  }

  private *batches(): Generator<SpooledRecords> {
    for (const { bytes } of this.spool.read(true)) yield new SpooledRecords(bytes)
  }

  /** A record has no field. */
  private addValue(given: unknown, field: FieldShape | undefined, id: number, outerLevel: number): void {
    const value = field ? resolveValue(given) : given
    const { pending, shape } = this
    const start = pending.size
    this.addWord(0)
    this.addWord(0)
    let kind = ValueKind.Object
    if (field && Array.isArray(value)) {
      const step = listStepOf(value)
      const level = step === undefined ? outerLevel + 1 : step * LEVELS_PER_STEP
      this.addWord(level)
      for (const entry of value) this.addValue(entry, field, 0, level)
      kind = ValueKind.List
    } else if (!field || (isPlainObject(value) && (shape.isJson || field.declared?.columns))) {
      shape.noteObject(field)
      for (const [key, member] of entriesOf(value as AnyRecord)) {
        const inner = shape.memberOf(field, key)
        this.addValue(member, inner, inner.id, 0)
      }
    } else kind = this.addScalar(value, field)
    const size = pending.size - start - 4 * HEADER_WORDS
    const bytes = pending.reserve(3)
    pending.size += -size & 3
    bytes.writeInt32LE((id << ValueHead.Shift) | kind, start)
    bytes.writeInt32LE(size, start + 4)
  }

  private addScalar(value: unknown, field: FieldShape): ValueKind {
    const text = toText(value)
    if (text === null) return ValueKind.Null
    this.shape.noteText(field)
    const needsJson = this.shape.isJson && !text.isWellFormed()
    this.pending.addText(needsJson ? JSON.stringify(text) : text)
    return needsJson ? ValueKind.Json : kindOfValue(value)
  }

  private addWord(word: number): void {
    this.pending.size = this.pending.reserve(4).writeInt32LE(word, this.pending.size)
  }

  private learn(start: number): void {
    const { pending } = this
    if (this.view.bytes !== pending.bytes) this.view = new SpooledRecords(pending.bytes)
    for (let at = start >>> 2; at < pending.size >>> 2; at = this.view.next(at)) this.shape.learn(this.view, at)
    if (pending.size >= CHUNK_SIZE) this.flush()
  }

  private flush(): void {
    this.spool.add([this.pending.view], 0)
    this.pending.clear()
  }
}
