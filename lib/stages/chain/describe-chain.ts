// Makes one descriptor of the steps of a chain.
import type { Duplex } from 'node:stream'
import { UsageError } from '../../core/errors.js'
import type { KnownFields, StageContext, StageDescriptor } from '../../core/stage-logic.js'
import { takeDescriptor } from '../../core/stage.js'
import { fuse } from './fuse.js'
import { generatorStep, type GeneratorFunction } from './generator-step.js'
import { LogicSequence, type RunningStep } from './logic-sequence.js'
import { mappingStep } from './ordered-mapper.js'
import { isStandardOutput, sidesOf, streamStep } from './stream-step.js'

const kindOf = (step: unknown): string => (step as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] ?? ''

/** Whether a step is a Node stream. */
export function isStream(step: unknown): step is Duplex {
  return typeof step === 'object' && step !== null && 'pipe' in step && 'on' in step
}

function describeStep(step: unknown, index: number, steps: readonly unknown[]): StageDescriptor {
  const refuse = (reason: string): UsageError => new UsageError(`Step ${index + 1} of the chain ${reason}`)
  if (typeof step === 'function') {
    if (kindOf(step) === 'GeneratorFunction') throw refuse('is a generator function that is not async')
    if (kindOf(step) === 'AsyncGeneratorFunction') return generatorStep(step as GeneratorFunction)
    return mappingStep(step.name || 'function', step as (item: unknown) => unknown)
  }
  if (!isStream(step)) throw refuse('is not a stage, a Node stream or a function')
  if (steps.indexOf(step) < index) throw refuse('is there twice. A stream serves one input, so make a new one')
  const { isWritable, isReadable } = sidesOf(step)
  if (step.readable && typeof step.read !== 'function' && !isStandardOutput(step))
    throw refuse('is a stream of the old kind, whose output a chain cannot read. Pipe it outside the chain')
  if (!isWritable && index > 0) throw refuse('takes no input, so it must come first')
  if (!isReadable && index < steps.length - 1) throw refuse('gives no output, so it must come last')
  return takeDescriptor(step) ?? streamStep(step)
}

function fieldsAfter(steps: readonly StageDescriptor[], upstream: KnownFields | undefined): KnownFields | undefined {
  return steps.reduce((known, step) => step.fields?.(known), upstream)
}

function startSteps(descriptors: readonly StageDescriptor[], context: StageContext): LogicSequence {
  const running = descriptors.map((descriptor, index): RunningStep => {
    const logic = descriptor.makeLogic({
      upstream: () => fieldsAfter(descriptors.slice(0, index), context.upstream()),
      watch: context.watch,
      wake() {
        running[index].isAwake = true
        sequence.notice()
        context.wake()
      },
      get signal() {
        return context.signal
      },
    })
    return { descriptor, logic } as RunningStep
  })
  const sequence = new LogicSequence(fuse(running, context))
  return sequence
}

/** The descriptor that runs some steps in turn. The stages among them are used up. */
export function describeChain(steps: readonly unknown[]): StageDescriptor {
  if (steps.length === 0) throw new UsageError('chain needs at least one step')
  return describeSteps(steps.map(describeStep).flatMap((descriptor) => descriptor.steps ?? descriptor))
}

/** The descriptor that runs some others in turn. */
export function describeSteps(descriptors: readonly StageDescriptor[]): StageDescriptor {
  return {
    name: 'chain',
    takes: descriptors[0].takes,
    gives: descriptors[descriptors.length - 1].gives,
    makeLogic: (context) => startSteps(descriptors, context),
    fields: (upstream) => fieldsAfter(descriptors, upstream),
    discard: () => descriptors.forEach((descriptor) => descriptor.discard?.()),
    steps: descriptors,
  }
}
