/**
 * @file `chain()` joins stages, streams and functions into one stream, and does their work together where it can.
 *
 *     source.pipe(chain(decode(), readElements('order'), elementToRecord(), recordToCsv()))
 *
 * Logic: `stages/chain/`. `fuse.ts` plans the work, and `logic-sequence.ts` runs it.
 */
import { Duplex } from 'node:stream'
import { createStage, wakeStage } from '../core/stage.js'
import type { ChainStep, InputAfter, OutputOf, Stage } from '../core/stage-types.js'
import { describeChain, isStream } from './chain/describe-chain.js'
import { sidesOf } from './chain/stream-step.js'

/**
 * One stream that does what its steps do when they are piped together, only faster. A step is a stage, another chain, any
 * Node stream, an async generator function, or a function of one item, which may be async and drops the item by giving
 * `undefined`. Everything before an error passes through all the later steps before the chain fails.
 *
 * @example
 * await pipeline(source, chain(readElements('order'), elementToRecord(), lookUp, recordToCsv()), destination)
 */
export function chain<Input, R1>(step1: ChainStep<Input, R1>): Stage<Input, OutputOf<R1>>
export function chain<Input, R1, R2>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
): Stage<Input, OutputOf<R2>>
export function chain<Input, R1, R2, R3>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
): Stage<Input, OutputOf<R3>>
export function chain<Input, R1, R2, R3, R4>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
): Stage<Input, OutputOf<R4>>
export function chain<Input, R1, R2, R3, R4, R5>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
): Stage<Input, OutputOf<R5>>
export function chain<Input, R1, R2, R3, R4, R5, R6>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
): Stage<Input, OutputOf<R6>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
): Stage<Input, OutputOf<R7>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7, R8>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
  step8: ChainStep<InputAfter<R7>, R8>,
): Stage<Input, OutputOf<R8>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7, R8, R9>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
  step8: ChainStep<InputAfter<R7>, R8>,
  step9: ChainStep<InputAfter<R8>, R9>,
): Stage<Input, OutputOf<R9>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
  step8: ChainStep<InputAfter<R7>, R8>,
  step9: ChainStep<InputAfter<R8>, R9>,
  step10: ChainStep<InputAfter<R9>, R10>,
): Stage<Input, OutputOf<R10>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
  step8: ChainStep<InputAfter<R7>, R8>,
  step9: ChainStep<InputAfter<R8>, R9>,
  step10: ChainStep<InputAfter<R9>, R10>,
  step11: ChainStep<InputAfter<R10>, R11>,
): Stage<Input, OutputOf<R11>>
export function chain<Input, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12>(
  step1: ChainStep<Input, R1>,
  step2: ChainStep<InputAfter<R1>, R2>,
  step3: ChainStep<InputAfter<R2>, R3>,
  step4: ChainStep<InputAfter<R3>, R4>,
  step5: ChainStep<InputAfter<R4>, R5>,
  step6: ChainStep<InputAfter<R5>, R6>,
  step7: ChainStep<InputAfter<R6>, R7>,
  step8: ChainStep<InputAfter<R7>, R8>,
  step9: ChainStep<InputAfter<R8>, R9>,
  step10: ChainStep<InputAfter<R9>, R10>,
  step11: ChainStep<InputAfter<R10>, R11>,
  step12: ChainStep<InputAfter<R11>, R12>,
): Stage<Input, OutputOf<R12>>
export function chain<Steps extends readonly ChainStep<never, unknown>[]>(
  ...steps: number extends Steps['length'] ? Steps : never
): Stage<unknown, unknown>
export function chain(...steps: readonly unknown[]): Stage<never, unknown> {
  const stage = createStage(describeChain(steps))
  const first = steps[0]
  const last = steps.at(-1)
  if (isStream(last) && !sidesOf(last).isReadable) stage.resume()
  // A source is read when the input ends, and there will be no input.
  if (isStream(first) && !sidesOf(first).isWritable) stage.end()
  else if (first instanceof Duplex && 'remoteAddress' in first) followSocket(first, stage)
  return stage
}

/** A socket may be the source of a chain too, as a child process's output is, and nothing says whether it takes input. */
function followSocket(socket: Duplex, stage: Duplex): void {
  let hasSource = false
  stage.once('pipe', () => (hasSource = true))
  socket.once('readable', () => wakeStage(stage))
  socket.once('end', () => hasSource || stage.writableEnded || stage.end())
}
