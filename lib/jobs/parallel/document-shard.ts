import { basename, dirname } from 'node:path'
import { UsageError } from '../../core/errors.js'
import type { InputFile } from '../../io/folder-walker.js'
import { realTarget } from '../../io/partial-file.js'
import { literalPattern } from '../../text/byte-strings.js'
import { withSelect, type ConvertSummary, type Settings, type Shard } from '../pipeline/convert-options.js'
import { detectRecords } from '../pipeline/detect-select.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { inBatches } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import { sampleFiles } from '../pipeline/sample-documents.js'
import { DocumentPart } from './document-part.js'
import { fingerprintFiles, shareOf } from './document-share.js'
import { portable } from './range.js'
import { DOCUMENT_SHARD_FORMAT } from './shard-file.js'
import { writeShard } from './shard-writer.js'
import { whyNotInParts } from './split-points.js'

/** Shards and their side files may lie among the inputs, and each shard has to count the same files. */
function withoutShards(files: readonly InputFile[], output: string): InputFile[] {
  const escaped = literalPattern(basename(output)).replace(/\d+/g, '\\d+')
  const pattern = new RegExp(`^(?:${escaped}(?:\\.shard\\.jsonl)?|\\..*\\.partial)$`)
  const folder = dirname(realTarget(output))
  const isShard = ({ name = '', innerPath }: InputFile): boolean =>
    innerPath !== undefined && pattern.test(basename(name)) && dirname(realTarget(name)) === folder
  return files.filter((file) => !isShard(file))
}

const sizeOf = (files: readonly InputFile[]): number => files.reduce((sum, { size = 0 }) => sum + size, 0)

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
  const share = await shareOf(files, { index, count }, settings)
  const { start, end } = share
  const size = sizeOf(files)
  run.totalBytes = share.range
    ? Math.round((size * index) / count) - Math.round((size * (index - 1)) / count)
    : sizeOf(share.files)
  return writeShard(run, output, settings, transforms, async (outputWriter, onEvent) => {
    const part = new DocumentPart(settings, transforms, onEvent)
    const { converter, reader } = part
    Object.assign(part.run, { files: share.files, share })
    const finder = part.run.findDocuments('xml')
    for await (const batch of inBatches(finder.documents())) {
      for await (const steps of reader.read(batch)) {
        for (const block of converter.blocks(steps)) await outputWriter.add(block, converter.cells?.columns.names)
        run.advance(Math.min(part.run.bytesRead, run.totalBytes as number) - run.bytesRead)
      }
    }
    // Shards of one archive each pass over all of it, and their counts have to add up to its size.
    part.run.bytesRead = run.totalBytes as number
    const name = files[0]?.name ?? ''
    const input = { name, path: name, size, fingerprint: fingerprintFiles(files) }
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
