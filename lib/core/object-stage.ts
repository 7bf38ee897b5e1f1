import type { Transform, TransformCallback, TransformOptions } from 'node:stream'
import type { objectTransform } from 'through2'
import { lazy } from '../text/lazy-require.js'
import { failAfterDelivery, trackPipes } from './error-delivery.js'

const through2 = lazy<{ objectTransform: typeof objectTransform }>('through2')

/** The logic of a stage from objects to objects. */
export interface ObjectLogic<Input, Output> {
  prepare?(): Promise<void>
  write(input: Input, emit: (output: Output) => void): void
  end?(): void
  close?(): void
}

/** A stage from objects to objects. */
export function objectStage<Input, Output>(logic: ObjectLogic<Input, Output>): Transform {
  const emit = (output: Output): void => void stage.push(output)
  const attempt = (input: Input | undefined, done: TransformCallback): void => {
    try {
      if (input === undefined) logic.end?.()
      else logic.write(input, emit)
    } catch (error) {
      return failAfterDelivery(stage, error, done)
    }
    done()
  }
  const options: TransformOptions = {
    construct: logic.prepare && ((done) => void logic.prepare?.().then(() => done(), done)),
    destroy(error, done) {
      logic.close?.()
      done(error)
    },
  }
  const stage = through2().objectTransform(
    options,
    (input: Input, _encoding: BufferEncoding, done: TransformCallback) => attempt(input, done),
    (done: TransformCallback) => attempt(undefined, done),
  ) as Transform
  return trackPipes(stage)
}
