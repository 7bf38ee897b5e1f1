import type { Chunk } from '../../core/chunks.js'
import { XmlError } from '../../core/errors.js'
import { addToCounts } from '../../core/objects.js'
import { Reporter } from '../../core/reporter.js'
import { feed } from '../../core/steps.js'
import type { Scanner } from '../../parser/index.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../../repair/xml-input.js'
import type { ElementView } from '../../splitter/element-view.js'
import { dropInlineSchemas, findRecords, selectFor, type Extent } from '../../splitter/find-records.js'
import { MAX_CHOICES, otherChoices } from '../../splitter/other-records.js'
import { isNumbered, joinNumbered, mergeByRoot, PathStatsCollector, type PathStats } from '../../splitter/path-stats.js'
import { RecordSplitter } from '../../splitter/record-splitter.js'
import { isVoidHtml } from '../../text/markup.js'
import { localPart } from '../../text/names.js'

/** How much of the input decides which elements are the records. */
export const SAMPLE_SIZE = 1024 * 1024
const MAX_PATHS = 2000
const EVERY_CHILD = '/*/*'

/** How samples are read. `charset` is that of their `Content-Type`. */
type SampleOptions = InputOptions & { charset?: string; isForTables?: boolean }

/** Where so many kinds of element repeat side by side, tables take them all for records. */
const MANY_KINDS = 16

const isOneOfManyKinds = (records: PathStats): boolean =>
  isNumbered(records) ||
  [...(records.parent?.children.values() ?? [])].filter(({ repeats }) => repeats).length >= MANY_KINDS

function hasSiblings(records: PathStats): boolean {
  return records.parent !== undefined && records.parent.children.size > 1
}

/** Runs a handler over a sample. The sample may end anywhere, and the run itself will meet any real fault. */
async function scanSample<Handler>(
  sample: readonly Chunk[],
  options: SampleOptions,
  attach: (scanner: Scanner) => Handler,
): Promise<{ scanner: Scanner; handler: Handler }> {
  const reporter = new Reporter({ onProblem: () => undefined, onError: 'skip' })
  const input = new XmlInput(recordInputOptions({ ...options, strict: false }), reporter)
  input.expectCharset(options.charset)
  const handler = attach(input.scanner)
  try {
    for await (const steps of feed(input, sample)) for (const _ of steps);
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
  }
  return { scanner: input.scanner, handler }
}

/** Damage can make records seem to lie inside each other, or inside a stray tag. Splitting by name finds their true place. */
async function commonestPath(
  sample: readonly Chunk[],
  options: SampleOptions,
  name: string,
): Promise<string | undefined> {
  const counts = new Map<string, number>()
  const count = ({ parent }: ElementView): void => {
    let path = ''
    for (let ancestor = parent; ancestor; ancestor = ancestor.parent) path = `/${ancestor.tag.name(0).local}${path}`
    addToCounts(counts, path)
  }
  await scanSample(sample, options, (scanner) => new RecordSplitter(scanner, { select: name, allowEmpty: true }, count))
  return [...counts].sort(([, left], [, right]) => right - left)[0]?.[0]
}

/** Whether an element around the records is named as HTML's are, or has text beside it. */
function liesInText({ parent }: PathStats): boolean {
  return parent?.parent !== undefined && (isVoidHtml(parent.name) || parent.parent.hasText || liesInText(parent))
}

function liesInOwnName({ name, parent }: PathStats): boolean {
  return parent?.name === name
}

/** Records with the same name a level further out, if the element between them could be a stray tag that never ends. */
function outerRecords({ name, parent }: PathStats): PathStats | undefined {
  return parent?.count === 1 && parent.attributes.size === 0 ? parent.parent?.children.get(name) : undefined
}

/** The records that were found, and other choices that make sense. */
export interface Detection {
  select: string
  otherSelects: string[]
  /** Present if only the start of one document was seen: the paths in that. */
  sampled?: PathStats
  /** Whether the records have a number at the end of their names. */
  areNumbered?: boolean
}

/** The paths in the start of a document, and its records. */
interface Survey extends Detection {
  top: PathStats
  extent: Extent
}

async function survey(
  sample: readonly Chunk[],
  options: SampleOptions,
  everyKind: boolean,
): Promise<Survey | undefined> {
  const settings = { maxPaths: MAX_PATHS, readsValues: false, stopAt: SAMPLE_SIZE, skipsDamage: true }
  const { scanner, handler: collector } = await scanSample(
    sample,
    options,
    (one) => new PathStatsCollector(one, settings),
  )
  if (scanner.prolog.pageFault) return undefined
  const { top, isComplete } = collector
  const { UNCLOSED_CHILD, STRAY_END_TAG, STRAY_LESS_THAN } = scanner.reporter.counts
  const isDamaged = collector.isDamaged || (UNCLOSED_CHILD ?? STRAY_END_TAG ?? STRAY_LESS_THAN) !== undefined
  const extent = { isWhole: isComplete || scanner.source.end < SAMPLE_SIZE, isWellFormed: isComplete && !isDamaged }
  collector.closeOpenElements()
  const schema = dropInlineSchemas(top)
  joinNumbered(top)
  const records = findRecords(top, extent)
  if (records === undefined)
    return { select: schema ? `${EVERY_CHILD}[name()!='${schema}']` : EVERY_CHILD, otherSelects: [], top, extent }
  const name = localPart(records.name)
  const withSiblings = everyKind
    ? hasSiblings(records) || !extent.isWhole
    : !!options.isForTables && isOneOfManyKinds(records)
  const isDoubtful =
    (isDamaged || (!isComplete && liesInText(records))) && !liesInOwnName(records) && !isNumbered(records)
  const parentPath = isDoubtful ? await commonestPath(sample, options, name) : undefined
  const found =
    parentPath === undefined ? selectFor(records, withSiblings) : `${parentPath}/${withSiblings ? '*' : name}`
  const outer = isComplete || withSiblings ? undefined : outerRecords(records)
  const select =
    outer && outer !== records.parent && selectFor(outer) !== found ? `${selectFor(outer)}|${found}` : found
  return {
    select,
    otherSelects: withSiblings ? [] : otherChoices(records).filter((other) => other !== select),
    top,
    extent,
    areNumbered: isNumbered(records) && !withSiblings,
    ...(!extent.isWhole && !withSiblings && { sampled: top }),
  }
}

/**
 * Finds the records from the starts of some documents, whatever their order. With `everyKind`, it takes in the records'
 * siblings too.
 */
export async function detectRecords(
  samples: readonly (readonly Chunk[])[],
  options: SampleOptions,
  everyKind = false,
): Promise<Detection> {
  const surveys: Survey[] = []
  for (const sample of samples) {
    const one = await survey(sample, options, everyKind)
    if (one && one.select !== EVERY_CHILD) surveys.push(one)
  }
  if (surveys.length === 0) return { select: EVERY_CHILD, otherSelects: [] }
  if (surveys.every(({ select }) => select === surveys[0].select)) return surveys[0]
  const extent = {
    isWhole: surveys.every((one) => one.extent.isWhole),
    isWellFormed: surveys.every((one) => one.extent.isWellFormed),
  }
  const chosen = mergeByRoot(surveys.map(({ top }) => top)).flatMap((top) => findRecords(top, extent) ?? [])
  const selects = [...new Set(chosen.map((records) => selectFor(records, everyKind && hasSiblings(records))))]
  const others = [...chosen.flatMap(otherChoices), ...surveys.map(({ select }) => select)].filter(
    (other) => !selects.includes(other),
  )
  return { select: selects.join('|'), otherSelects: [...new Set(others)].slice(0, MAX_CHOICES) }
}
