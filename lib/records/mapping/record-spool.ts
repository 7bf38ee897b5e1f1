import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { Spool, type SpoolOptions } from '../../io/spool.js'
import type { AnyRecord } from '../record.js'
import type { RecordShape, SpooledValue } from './record-shape.js'

/** Records that wait in a temporary file until their common shape is known. */
export class RecordSpool {
  private readonly spool: Spool
  private text = ''

  constructor(
    readonly shape: RecordShape,
    options: SpoolOptions,
  ) {
    this.spool = new Spool(options)
  }

  add(record: AnyRecord): void {
    this.text += `,${JSON.stringify(this.shape.learn(record))}`
    if (this.text.length >= CHUNK_SIZE) this.flush()
  }

  /** Settles the shape, and gives the records. */
  read(): Generator<Record<string, SpooledValue>> {
    this.flush()
    this.shape.settle()
    return this.records()
  }

  close(): void {
    this.spool.close()
  }

  private *records(): Generator<Record<string, SpooledValue>> {
    for (const { bytes } of this.spool.read(true)) yield* JSON.parse(bytes.toString()) as Record<string, SpooledValue>[]
  }

  private flush(): void {
    this.spool.add([Buffer.from(`[${this.text.slice(1)}]`)], 0)
    this.text = ''
  }
}
