// A shard of many documents takes a run of whole files, or of an archive's members if there are fewer files than shards.
import { basename, dirname } from 'node:path'
import { UsageError } from '../../core/errors.js'
import { DocumentFinder } from '../../io/documents.js'
import type { InputFile } from '../../io/folder-walker.js'
import { realTarget } from '../../io/partial-file.js'
import { literalPattern } from '../../text/byte-strings.js'
import dependencies from '../../text/dependencies.cjs'
import { withSelect, type ConvertSummary, type Settings, type Shard } from '../pipeline/convert-options.js'
import { detectRecords } from '../pipeline/detect-select.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { inBatches } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import { sampleFiles } from '../pipeline/sample-documents.js'
import { DocumentPart } from './document-part.js'
import { portable } from './range.js'
import { DOCUMENT_SHARD_FORMAT, sampleFingerprint } from './shard-file.js'
import { writeShard } from './shard-writer.js'
import { whyNotInParts } from './split-points.js'

/** The contents of this many files go into a fingerprint, beside the names and sizes of all. */
const SAMPLED_FILES = 16

async function fingerprintFiles(files: readonly InputFile[]): Promise<string> {
  const hash = dependencies.crypto().createHash('sha256')
  const stride = Math.ceil(files.length / SAMPLED_FILES)
  for (const [index, { name = '', innerPath, size, path }] of files.entries()) {
    hash.update(`${innerPath ?? basename(name)}\0${size}\0`)
    if (path !== undefined && index % stride === 0) hash.update(sampleFingerprint(path))
  }
  return hash.digest('hex')
}

/** Shards and their side files may lie among the inputs, and each shard has to count the same files. */
function withoutShards(files: readonly InputFile[], output: string): InputFile[] {
  const escaped = literalPattern(basename(output)).replace(/\d+/g, '\\d+')
  const pattern = new RegExp(`^(?:${escaped}(?:\\.shard\\.jsonl)?|\\..*\\.partial)$`)
  const folder = dirname(realTarget(output))
  const isShard = ({ name = '', innerPath }: InputFile): boolean =>
    innerPath !== undefined && pattern.test(basename(name)) && dirname(realTarget(name)) === folder
  return files.filter((file) => !isShard(file))
}

/** The index of the first file after a share of all their bytes. Each file also counts as a kilobyte. */
function fileAt(files: readonly InputFile[], share: number): number {
  const weigh = ({ size = 0 }: InputFile): number => size + 1024
  const wanted = share * files.reduce((sum, file) => sum + weigh(file), 0)
  let index = 0
  for (let total = 0; index < files.length && total + weigh(files[index]) / 2 < wanted; index++)
    total += weigh(files[index])
  return index
}

const sizeOf = (files: readonly InputFile[]): number => files.reduce((sum, { size = 0 }) => sum + size, 0)

async function countMembers(files: readonly InputFile[], { include, tempDir, signal }: Settings): Promise<number> {
  const finder = new DocumentFinder(files, { include, tempDir, signal, range: { start: Infinity, end: Infinity } })
  await finder.documents().next()
  return finder.position
}

/** Converts the documents that `settings.shard` names. */
export async function convertDocumentShard(
  run: Run,
  output: string,
  given: Settings,
  transforms: ElementTransforms,
): Promise<ConvertSummary> {
  const { index, count } = given.shard as Shard
  const files = (run.files = withoutShards(run.files, output))
  const samples = await sampleFiles(run)
  const obstacle = samples ? whyNotInParts(given) : 'an input is not a regular file'
  if (obstacle) throw new UsageError(`shard cannot cut this job: ${obstacle}`)
  if ((run.select = given.select) === undefined) run.adopt(await detectRecords(samples ?? [], given))
  const settings = withSelect(given, run.select)
  const members = files.length < count ? await countMembers(files, settings) : undefined
  const [start, end] = [index - 1, index].map((one) =>
    members === undefined ? fileAt(files, one / count) : Math.floor((members * one) / count),
  )
  const size = sizeOf(files)
  run.totalBytes =
    members === undefined
      ? sizeOf(files.slice(start, end))
      : Math.round((size * index) / count) - Math.round((size * (index - 1)) / count)
  return writeShard(run, output, settings, transforms, async (outputWriter, onEvent) => {
    const part = new DocumentPart(settings, transforms, onEvent)
    const { converter, reader } = part
    part.run.files = members === undefined ? files.slice(start, end) : files
    const finder = part.run.findDocuments(
      'xml',
      members === undefined ? undefined : { start, end: index < count ? end : Infinity },
    )
    for await (const batch of inBatches(finder.documents())) {
      for await (const steps of reader.read(batch)) {
        for (const block of converter.blocks(steps)) await outputWriter.add(block, converter.cells?.columns.names)
        run.advance(Math.min(part.run.bytesRead, run.totalBytes as number) - run.bytesRead)
      }
    }
    // Shards of one archive each pass over all of it, and their counts have to add up to its size.
    part.run.bytesRead = run.totalBytes as number
    const name = files[0]?.name ?? ''
    const input = { name, path: name, size, fingerprint: await fingerprintFiles(files) }
    return {
      shardFormat: DOCUMENT_SHARD_FORMAT,
      start,
      startContext: '',
      stop: end,
      input,
      settings: portable(settings),
      outcome: part.conclude(end),
    }
  })
}
