// The shared memory of a task: its input comes first, and then its output.
import { copyBytes } from '../../core/byte-builder.js'
import type { SmallDocument } from '../../io/documents.js'

/** The most input that a task has in its memory. A batch of small documents fits. */
const INPUT_ROOM = 4 * 1024 * 1024
/** The size of the whole. */
export const TASK_MEMORY = INPUT_ROOM + 32 * 1024 * 1024

/** The task needs more than a thread may hold, or is no longer wanted. */
export class TaskDeclined extends Error {}

/** Leaves the task to the main thread if a condition holds. */
export function declineIf(condition: boolean): void {
  if (condition) throw new TaskDeclined()
}

/** Where some bytes lie in a task's memory. */
export interface Span {
  start: number
  length: number
}

/** Small documents whose bytes lie end to end at the start of a task's memory. */
export interface PackedDocuments {
  names: (string | undefined)[]
  ends: number[]
}

/** Copies bytes into a task's memory, and returns their end. */
function copyInto(memory: SharedArrayBuffer, start: number, bytes: Uint8Array): number {
  copyBytes(Buffer.from(memory), start, bytes)
  return start + bytes.length
}

/** Puts documents into a task's memory. */
export function packDocuments(documents: readonly SmallDocument[], memory: SharedArrayBuffer): PackedDocuments {
  let end = 0
  return {
    names: documents.map(({ name }) => name),
    ends: documents.map(({ bytes }) => (end = copyInto(memory, end, bytes))),
  }
}

/** The documents in a task's memory. */
export function unpackDocuments({ names, ends }: PackedDocuments, memory: SharedArrayBuffer): SmallDocument[] {
  const all = Buffer.from(memory)
  return names.map((name, index) => ({ name, bytes: all.subarray(ends[index - 1] ?? 0, ends[index]) }))
}

/** Fills the output part of a task's memory. */
export class TaskOutput {
  private end = INPUT_ROOM

  constructor(private readonly memory: SharedArrayBuffer) {}

  add(bytes: Uint8Array): Span {
    const start = this.end
    declineIf(start + bytes.length > this.memory.byteLength)
    this.end = copyInto(this.memory, start, bytes)
    return { start, length: bytes.length }
  }
}

/** A view of some bytes of a task's memory. */
export function bytesAt(memory: SharedArrayBuffer, { start, length }: Span): Buffer {
  return Buffer.from(memory, start, length)
}
