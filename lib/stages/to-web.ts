/**
 * @file `toWeb()` makes a stage fit for `pipeThrough`.
 *
 *     response.body.pipeThrough(toWeb(readElements('order')))
 */
import { finished, type Duplex } from 'node:stream'
import type { ReadableStream, WritableStream } from 'node:stream/web'
import { UsageError } from '../core/errors.js'
import type { Stage } from '../core/stage-types.js'
import dependencies from '../text/dependencies.cjs'
import { isStream } from './chain/describe-chain.js'

/** The two ends of a stage as web streams. */
export interface WebStage<Input, Output> {
  readable: globalThis.ReadableStream<Output>
  writable: globalThis.WritableStream<Input>
}

const asError = (reason: unknown): Error =>
  (reason ?? new DOMException('The operation was aborted', 'AbortError')) as Error

function writableOf(stage: Duplex): WritableStream {
  const { WritableStream } = dependencies.webStreams()
  return new WritableStream({
    start: (controller) => {
      finished(stage, { readable: false }, (error) => error && controller.error(error))
    },
    // Node's own adapter counts chunks against a mark that is in bytes, and so takes in gigabytes.
    write: (chunk) =>
      new Promise<void>((resolve, reject) => {
        const onClose = (): void => reject(asError(stage.errored))
        stage.once('close', onClose).write(chunk, (error) => {
          stage.off('close', onClose)
          return error ? reject(error) : resolve()
        })
      }),
    close: () => {
      stage.end()
    },
    abort: (reason) => {
      stage.destroy(asError(reason))
    },
  })
}

function readableOf(stage: Duplex): ReadableStream {
  const outputs = stage[Symbol.asyncIterator]()
  const source = {
    async pull(controller: ReadableStreamDefaultController): Promise<void> {
      const { done, value } = await outputs.next()
      if (done) controller.close()
      else controller.enqueue(value)
    },
    cancel: (reason: unknown) => {
      stage.destroy(asError(reason))
    },
  }
  // An error empties a web stream's queue, so nothing waits there.
  const { ReadableStream } = dependencies.webStreams()
  return new ReadableStream(source, { highWaterMark: 0 })
}

/** A stage or a chain as a pair of web streams. It takes input only as fast as its output is read. */
export function toWeb<Input, Output>(stage: Stage<Input, Output>): WebStage<Input, Output> {
  if (!isStream(stage)) throw new UsageError('toWeb takes a stage, such as readElements() gives')
  return { readable: readableOf(stage), writable: writableOf(stage) } as unknown as WebStage<Input, Output>
}
