// What a stage is, apart from the stream around it.
import type { Pause } from './pause.js'

/** What a stage's logic produces for one input. The next output is drawn only when the last has been taken. */
export type Outputs<Output> = Iterable<Output | Pause>

/** The logic of a stage. No method is called before the outputs of the last call have all been drawn. */
export interface StageLogic<Input, Output> {
  /** True once it has given all its output, and takes no more input. */
  readonly isComplete?: boolean
  /** Loads what it needs, before the first input. */
  start?(): Outputs<Output>
  write(input: Input): Outputs<Output>
  end(): Outputs<Output>
  /** Gives what has become ready since it called `wake`. */
  resume?(): Outputs<Output>
  /** Flushes buffered output, because an error from an earlier stage is about to end the pipeline. */
  flushBeforeError?(error?: unknown): Outputs<Output>
  /** Flushes a partly filled chunk, because no input has come for a while or because it has failed itself. */
  flushWhenIdle?(): Outputs<Output>
  /** Frees files. Called on every exit, perhaps twice. */
  close?(): void
}

/** What flows between two stages. */
export type DataKind = 'bytes' | 'elements' | 'records' | 'anything'

/** What a stage knows of the records that it gives. */
export interface KnownFields {
  /** The keys of every record. */
  keys?: readonly string[]
  /** The types that some fields have been given. */
  types?: Readonly<Record<string, unknown>>
}

/** What the logic can ask of the stream or the chain that runs it. */
export interface StageContext {
  /** What the stages before it know of its input. */
  upstream(): KnownFields | undefined
  /** Asks for a call of `resume`, because output has become ready without more input. */
  wake(): void
  /** The options, with listeners whose promises the run waits for. */
  watch<Options extends object>(options: Options): Options
  /** Aborted when the stage is destroyed. */
  readonly signal: AbortSignal
  /** Asks for larger chunks from a file. They save a fifth of the time if no objects are made, and otherwise cost memory. */
  readAhead?(): void
  /** For a stream: the stage that gets all its output and no other input, if nothing waits or listens between them. */
  nextStage?(): PipedStage | undefined
}

/** A stage as the one that is piped to it sees it. */
export interface PipedStage extends Pick<StageContext, 'nextStage'> {
  readonly descriptor: StageDescriptor
  readonly logic: StageLogic<unknown, unknown>
  /** Whether it has to wait for a promise from a user's listener. */
  readonly hasListenerCalls: boolean
  /** Runs a call as it would a write. Resolves when the outputs have been taken, or it has failed or been destroyed. */
  perform(call: (logic: StageLogic<unknown, unknown>) => Outputs<unknown>): Promise<void>
}

/** A stage as data. A stream runs one descriptor; a chain reads several, and plans their work together. */
export interface StageDescriptor<Input = never, Output = unknown> {
  name: string
  takes: DataKind
  gives: DataKind
  makeLogic(context: StageContext): StageLogic<Input, Output>
  /** What is known of its output, given what is known of its input. */
  fields?(upstream: KnownFields | undefined): KnownFields | undefined
  /** Present for a chain: its steps. */
  steps?: readonly StageDescriptor[]
  /** Present for a function and for `map`: what it does to each item. */
  mapItem?(item: Input): unknown
  /** Frees what it holds, if its logic is never made. */
  discard?(): void
}

/** What still holds after a step that may change the records in any way: a field that keeps its key has its type. */
export function typesOnly(upstream: KnownFields | undefined): KnownFields | undefined {
  return upstream?.types && { types: upstream.types }
}

/** The outputs of a write that has none. */
export const NOTHING: readonly never[] = []

/** The size that writers aim at for a chunk. */
export const CHUNK_SIZE = 64 * 1024

/** The size of the chunks that `readAhead` asks for. */
export const LONG_CHUNK_SIZE = 4 * CHUNK_SIZE

/** A writer hands on a partly filled chunk after this long. */
export const IDLE_MILLISECONDS = 100
