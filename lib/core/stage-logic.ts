// The plain logic of a stage. Jobs use it without a stream around it.

/** What a stage's logic produces for one input. */
export type Outputs<Output> = Iterable<Output> | AsyncIterable<Output>

/** The logic of a stage. Its outputs are drawn one at a time, only as fast as they are consumed. */
export interface StageLogic<Input, Output> {
  write(input: Input): Outputs<Output>
  end(): Outputs<Output>
  /** Flushes buffered output, because an error is about to end the pipeline. */
  flushBeforeError?(): Iterable<Output>
  /** Flushes a partly filled chunk, because no input has come for a while. */
  flushWhenIdle?(): Iterable<Output>
  /** Frees files. Called on every exit. */
  close?(): void
}

/** The outputs of a write that has none. */
export const NOTHING: readonly never[] = []

/** The size that writers aim at for a chunk. */
export const CHUNK_SIZE = 64 * 1024
