// Where to cut a file. A cut is only a guess until the range before it has ended exactly there.
import { fstatSync } from 'node:fs'
import { Reporter } from '../../core/reporter.js'
import { isPacked } from '../../io/compression/formats.js'
import { readFile } from '../../io/read-file.js'
import { Selection } from '../../paths/selection.js'
import { flattenColumns, listColumns, OTHER_COLUMNS } from '../../records/columns.js'
import type { Columns } from '../../records/record.js'
import { detectWrapping } from '../../repair/wrapped-lines.js'
import { recordInputOptions, XmlInput } from '../../repair/xml-input.js'
import { bytePattern, literalPattern, toBytes } from '../../text/byte-strings.js'
import type { Settings } from '../pipeline/convert-options.js'
import { renamesHeader } from '../pipeline/converter.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { ReadingOptions } from '../pipeline/read-source.js'
import { convertRange, skips, type RangeOutcome } from './range.js'

/** A file that can be cut. */
export interface SplittableFile {
  descriptor: number
  name: string
  size: number
  settings: Settings & { select: string }
}

/** A tag that a chunk splits is found in the next one if it is no longer than this. */
const OVERLAP = 1024

/** Why parts of a job's input cannot be read apart from each other, if they cannot. */
function whyNotApart({
  limit,
  offset,
  dedupe,
  types = {},
  columns = [],
}: ReadingOptions & { types?: object; columns?: Columns }): string | undefined {
  if (limit !== undefined) return 'limit counts from the start'
  if (offset) return 'offset counts from the start'
  const values: unknown[] = [
    ...Object.values(types),
    ...flattenColumns(listColumns(columns)).map(({ type }) => type),
    dedupe,
    ...Object.values(typeof dedupe === 'object' ? dedupe : {}),
  ]
  return values.some((one) => typeof one === 'function') ? 'an option is a function' : undefined
}

/** Why a conversion cannot be done in parts of any kind, if it cannot. */
export function whyNotInParts(settings: Settings): string | undefined {
  if (settings.from !== 'xml') return 'the input is JSON'
  if (settings.infer) return 'types are inferred from the whole input'
  if (settings.validate) return 'validate is a function'
  const hasOtherKeys = !settings.columns || listColumns(settings.columns).some(({ path }) => path === OTHER_COLUMNS)
  if (
    settings.headers === 'snake' &&
    !renamesHeader(settings) &&
    (hasOtherKeys || settings.pivot || settings.ancestors)
  )
    return 'snake-case names depend on the order in which keys are met'
  return whyNotApart(settings)
}

function whyNotInRanges(settings: Settings): string | undefined {
  const selection = settings.select === undefined ? undefined : new Selection(settings.select, settings.namespaces)
  if (selection?.countsSiblings) return 'select counts positions'
  if (selection?.holdsAncestors) return "select tests the content of the records' ancestors"
  if (flattenColumns(listColumns(settings.columns ?? [])).some(({ path }) => /\.\.\/[^/]*\[/.test(path)))
    return "a column chooses among an ancestor's children"
  return selection?.hasWildcard && skips(settings)
    ? 'skipping under a wildcard depends on the records before'
    : undefined
}

async function firstBytes(descriptor: number): Promise<Buffer> {
  for await (const chunk of readFile(descriptor, 0, 0)) return Buffer.from(chunk)
  return Buffer.alloc(0)
}

function encodingOf(head: Buffer, settings: Settings): string | undefined {
  const { transcoder, scanner } = new XmlInput(recordInputOptions(settings), new Reporter({}))
  for (const _ of transcoder?.write(head) ?? []) return undefined
  for (const _ of transcoder?.end() ?? []) return undefined
  return scanner.overruledEncoding ?? transcoder?.name
}

/** Prepares to cut a regular file into ranges, or says why it cannot be cut. */
export async function prepareSplit<Given extends Settings>(
  descriptor: number,
  name: string,
  settings: Given,
): Promise<(Omit<SplittableFile, 'settings'> & { settings: Given }) | string> {
  const head = await firstBytes(descriptor)
  const reason = isPacked(head) ? 'the input is compressed' : whyNotInRanges(settings)
  if (reason) return reason
  if (encodingOf(head, settings) !== 'utf8') return 'the input is not UTF-8'
  if (settings.wrappedAt ?? detectWrapping(head)) return 'the lines are wrapped'
  return { descriptor, name, size: fstatSync(descriptor).size, settings }
}

/** Reads from the top of a file up to an offset, for what is in force there. */
export function scanFromStart(
  file: SplittableFile,
  transforms: ElementTransforms,
  stop: number,
): Promise<RangeOutcome> {
  const ignore = (): void => undefined
  return convertRange({ start: 0, context: '', stop }, { ...file, transforms, onBlock: ignore, onEvent: ignore })
}

/** Guesses where records start. */
export class SplitPointFinder {
  private readonly startTag: RegExp
  private last: { from: number; found: number } | undefined

  /** `head` is the outcome of the range that stops at the first record. */
  constructor(
    private readonly file: SplittableFile,
    private readonly head: RangeOutcome,
  ) {
    const { lastNames } = new Selection(file.settings.select, file.settings.namespaces)
    const names = lastNames.map(({ local }) => literalPattern(toBytes(local ?? head.endName ?? '')))
    this.startTag = bytePattern(String.raw`<(?:[^\s<>/:!?]{1,100}:)?(?:${names.join('|')})[\s/>]`)
  }

  /** The offset of what looks like the first record after `index` of `count` equal parts, or the file's size. */
  async cut(index: number, count: number): Promise<number> {
    const from = Math.max(Math.floor((this.file.size / count) * index), this.head.end)
    if (index >= count || from >= this.file.size) return this.file.size
    if (this.last === undefined || from < this.last.from || from > this.last.found)
      this.last = { from, found: await this.search(from) }
    return this.last.found
  }

  private async search(from: number): Promise<number> {
    let text = ''
    let offset = from
    for await (const chunk of readFile(this.file.descriptor, from, from)) {
      const kept = text.slice(-OVERLAP)
      offset += text.length - kept.length
      text = kept + chunk.toString('latin1')
      const index = text.search(this.startTag)
      if (index >= 0) return offset + index
    }
    return this.file.size
  }
}
