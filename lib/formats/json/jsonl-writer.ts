import type { StageLogic } from '../../core/stage-logic.js'
import { TextBatch } from '../../core/chunks.js'
import { toJson } from '../../core/values.js'
import type { RowFormat } from '../../records/kernel/kernel-rows.js'
import { asRecord } from '../../records/values.js'
import { WrittenRows, type RowTaker } from '../written-rows.js'

/** The logic of `recordToJsonl`. */
export class JsonlWriter implements StageLogic<unknown, Buffer>, RowTaker {
  private readonly batch = new TextBatch()

  kernelFormat(): RowFormat {
    return { kind: 'json' }
  }

  write(input: unknown): readonly Buffer[] {
    if (input instanceof WrittenRows) return [...this.batch.take(), input.bytes]
    return this.batch.add(`${toJson(asRecord(input, 'recordToJsonl'))}\n`)
  }

  flushWhenIdle(): readonly Buffer[] {
    return this.batch.take()
  }

  end(): readonly Buffer[] {
    return this.batch.take()
  }
}
