/**
 * @file `editElements()` changes the selected elements of a document, and passes everything else byte for byte.
 *
 *     source.pipe(editElements('card', (card) => { card.text = '****' }))
 *
 * Logic: `elements/element-editor.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import { UsageError } from '../core/errors.js'
import { checkOptions, READ_ELEMENTS_OPTIONS } from '../core/options.js'
import { Reporter } from '../core/reporter.js'
import type { StageContext, StageDescriptor } from '../core/stage-logic.js'
import { createStage, takeDescriptor } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { editBy, ElementEditor, type Edit } from '../elements/element-editor.js'
import type { XmlElement } from '../elements/element.js'
import { describeSteps } from './chain/describe-chain.js'
import { mappingStep } from './chain/ordered-mapper.js'
import type { ReadElementsOptions } from './read-elements.js'

/** What takes an element's place: another, several, or with null none. Nothing keeps the element, with any changes made to it. */
export type Replacement = XmlElement | readonly XmlElement[] | null | undefined | void

/** A function that edits one element. */
export type EditFunction = (element: XmlElement) => Replacement | PromiseLike<Replacement>

/** The options of `editElements`. */
export type EditElementsOptions = Omit<ReadElementsOptions, 'select'>

/** The steps of a stage, if each gives its output for an element before it takes the next. */
function elementSteps(stage: object): StageDescriptor[] {
  const descriptor = takeDescriptor(stage)
  const steps = descriptor?.steps ?? (descriptor ? [descriptor] : [])
  const suits = ({ takes, gives, mapItem }: StageDescriptor): boolean =>
    !!mapItem || (takes === 'elements' && gives === 'elements')
  if (steps.length === 0 || !steps.every(suits))
    throw new UsageError('editElements takes a function, or a stage from elements to elements such as dedupeChildren()')
  return steps.map((step) => (step.mapItem ? mappingStep(step.name, step.mapItem) : step))
}

/** Well-formed UTF-8 → the same document, with each element that `select` matches edited. Memory stays that of one element. */
export function editElements(
  select: string,
  edit: EditFunction | Stage<XmlElement, XmlElement>,
  options: EditElementsOptions = {},
): Stage<Chunk, Buffer> {
  if (typeof select !== 'string') throw new UsageError('editElements takes the path of the elements first')
  const all = { ...options, select }
  checkOptions('editElements', all, READ_ELEMENTS_OPTIONS)
  const steps = typeof edit === 'function' ? undefined : describeSteps(elementSteps(edit))
  const makeEdit = (context: StageContext): Edit =>
    steps ? (steps.makeLogic(context) as Edit) : editBy(edit as EditFunction)
  return createStage({
    name: 'editElements',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: (context) => new ElementEditor(makeEdit(context), all, new Reporter(context.watch(all))),
  })
}
