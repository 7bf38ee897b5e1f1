import type { Transform } from 'node:stream'
import { Chunk } from './chunks.js'

/** A Transform whose `write` takes one kind of input. Node's types for `pipe` demand that it admits text and bytes too. */
export interface TransformOf<Input> extends Transform {
  write(input: Input | Chunk, callback?: (error: Error | null | undefined) => void): boolean
  write(input: Input | Chunk, encoding: BufferEncoding, callback?: (error: Error | null | undefined) => void): boolean
}

/** A stage: a Transform that takes one kind of input, and gives one kind of output when it is iterated. */
export type Stage<Input, Output> = { [Symbol.asyncIterator](): AsyncIterableIterator<Output> } & TransformOf<Input>

/** Options that were inferred from a call, with any that `Known` lacks made impossible. */
export type KnownOptions<Options, Known> = Options &
  Known & {
    [Name in keyof Options as Name extends keyof Known ? never : Name]: undefined extends Options[Name]
      ? unknown
      : never
  }
