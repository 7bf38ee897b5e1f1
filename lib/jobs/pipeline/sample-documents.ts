// Takes the starts of a job's documents, from which its records are detected.
import type { Chunk } from '../../core/chunks.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { DocumentFinder } from '../../io/document-finder.js'
import { type SourceDocument } from '../../io/documents.js'
import { inOrderOfNames } from '../../io/file-list.js'
import { statOf } from '../../io/files.js'
import type { InputFile } from '../../io/folder-walker.js'
import { pathOf, peekChunks } from '../../io/input.js'
import type { InputOptions } from '../../repair/xml-input.js'
import { detectRecords, SAMPLE_SIZE } from './detect-select.js'
import type { Run } from './run.js'

/** Of several documents, about this much is looked at. */
const MAX_SAMPLES = 32
const ALL_SAMPLES_SIZE = 4 * SAMPLE_SIZE

class Samples {
  readonly all: Chunk[][] = []
  private size = 0

  get isFull(): boolean {
    return this.all.length >= MAX_SAMPLES || this.size >= ALL_SAMPLES_SIZE
  }

  /** Samples documents up to the first large one, after which the next cannot be reached. Gives those that it has taken. */
  async take(documents: AsyncGenerator<SourceDocument>): Promise<SourceDocument[]> {
    const taken: SourceDocument[] = []
    for (let next; !this.isFull && !(next = await documents.next()).done;) {
      const document = next.value
      if ('bytes' in document) {
        this.add([document.bytes])
        taken.push(document)
        continue
      }
      const { sample, rest, isWhole, failure } = await peekChunks(document.chunks, SAMPLE_SIZE)
      this.add(sample)
      taken.push({ ...document, chunks: rest })
      if (!failure && !isWhole) break
    }
    return taken
  }

  private add(sample: Chunk[]): void {
    this.all.push([...sample])
    this.size += Math.min(
      sample.reduce((sum, chunk) => sum + chunk.length, 0),
      SAMPLE_SIZE,
    )
  }
}

/** Whether no input is a stream, a pipe or the like. A path that leads nowhere fails later, when it is opened. */
export function canBeReadTwice(files: readonly InputFile[]): boolean {
  return files.every(({ source, path, innerPath }) => {
    const named = pathOf(source)
    return path !== undefined || innerPath !== undefined || (named !== undefined && !statOf(named))
  })
}

/** The starts of some of a job's files, chosen by name. Undefined unless all its inputs can be read twice. */
export async function sampleFiles(run: Run): Promise<Chunk[][] | undefined> {
  const { files, include, options } = run
  if (!canBeReadTwice(files)) return undefined
  const samples = new Samples()
  for (const file of inOrderOfNames(files)) {
    if (samples.isFull) break
    const { signal, tempDir } = options
    const documents = new DocumentFinder([file], { include, signal, tempDir }).documents()
    await samples.take(documents).finally(() => documents.return(undefined))
  }
  return samples.all
}

/** Gives the run its `select`, and returns all the documents, from the first. */
export async function detectSelect(
  run: Run,
  documents: AsyncGenerator<SourceDocument>,
  options: InputOptions & { isForTables?: boolean },
): Promise<AsyncIterable<SourceDocument>> {
  const ofFiles = run.files.length > 1 ? await sampleFiles(run) : undefined
  const samples = new Samples()
  const taken = ofFiles ? [] : await samples.take(documents)
  await run.turnTaker.wait(CHUNK_SIZE)
  run.adopt(await detectRecords(ofFiles ?? samples.all, { ...options, charset: taken.at(-1)?.charset }))
  async function* all(): AsyncGenerator<SourceDocument> {
    yield* taken.splice(0)
    yield* documents
  }
  return all()
}
