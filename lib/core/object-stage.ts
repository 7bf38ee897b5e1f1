import type { Transform, TransformCallback, TransformOptions } from 'node:stream'
import dependencies from '../text/dependencies.cjs'
import { failAfterDelivery } from './error-delivery.js'
import { trackPipes } from './pipes.js'
import type { Stage } from './stage-types.js'

/** The logic of a stage from objects to objects. */
export interface ObjectLogic<Input, Output> {
  prepare?(): Promise<void>
  write(input: Input, emit: (output: Output) => void): void
  end?(): void
  close?(): void
}

/** A stage from objects to objects. */
export function objectStage<Input, Output>(name: string, logic: ObjectLogic<Input, Output>): Stage<Input, Output> {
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
  const stage = dependencies.through2().objectTransform(
    options,
    (input: Input, _encoding: BufferEncoding, done: TransformCallback) => attempt(input, done),
    (done: TransformCallback) => attempt(undefined, done),
  ) as Transform
  return trackPipes(stage, name) as Stage<Input, Output>
}
