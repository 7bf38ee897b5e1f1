import type { Transform } from 'node:stream'
import { Chunk } from './chunks.js'

/** A Transform whose `write` takes one kind of input. Node's types for `pipe` demand that it admits text and bytes too. */
export interface TransformOf<Input> extends Transform {
  write(input: Input | Chunk, callback?: (error: Error | null | undefined) => void): boolean
  write(input: Input | Chunk, encoding: BufferEncoding, callback?: (error: Error | null | undefined) => void): boolean
}

/** The key under which a stage's type has its input and its output, for `chain`. It does not exist at run time. */
export declare const STAGE_TYPES: unique symbol

/** The key by which the type of an element differs from that of a record. It does not exist at run time. */
export declare const ELEMENT_TYPE: unique symbol

/** What a stage that takes records takes: any object but an element, a list or bytes. */
export type RecordInput = object & { readonly [ELEMENT_TYPE]?: never; readonly [Symbol.iterator]?: never }

/** A stage: a Transform that takes one kind of input, and gives one kind of output when it is iterated. */
export type Stage<Input, Output> = {
  [Symbol.asyncIterator](): AsyncIterableIterator<Output>
  readonly [STAGE_TYPES]?: (input: Input) => Output
} & TransformOf<Input>

/** Its method is that of a class, so that spreading an item leaves it out. */
declare class Items<Item> {
  [Symbol.asyncIterator](): AsyncIterator<Item>
}

/**
 * A step of a chain. TypeScript can infer a function's parameter from only one signature, so that is both an item and all the
 * items.
 */
export type ChainStep<Input, Result> =
  | ((input: Input & Items<Input>) => Result)
  | ((NodeJS.ReadableStream | NodeJS.WritableStream) & { readonly [STAGE_TYPES]?: (input: Input) => Result })

type ItemOf<Result> = Result extends Items<infer Item> ? Item : Result

/** What a step gives to the next, from what its function returns. */
export type OutputOf<Result> = unknown extends Result ? Result : NonNullable<ItemOf<Exclude<Awaited<Result>, void>>>

/** What the next step must take. After a stream of unknown type, it may take whatever it says. */
export type InputAfter<Result> = 0 extends 1 & Result ? Result : unknown extends Result ? never : OutputOf<Result>

/** Options that were inferred from a call, with any that `Known` lacks made impossible. */
export type KnownOptions<Options, Known> = Options &
  Known & {
    [Name in keyof Options as Name extends keyof Known ? never : Name]: undefined extends Options[Name]
      ? unknown
      : never
  }
