// Has threads read pieces of one large document, which the main thread's scanner then skips.
import { slices, type Chunk } from '../../core/chunks.js'
import type { OpenDocument } from '../pipeline/read-source.js'
import { PieceCutter } from './piece-cutter.js'
import { ReadAhead } from './read-ahead.js'
import type { Answered, Place, ReadGuesses } from './read-guesses.js'

const NO_BYTES = Buffer.alloc(0)

/** Threads may become ready in the middle of a long chunk. */
async function* inSlices(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
  for await (const chunk of chunks) yield* Buffer.isBuffer(chunk) ? slices(chunk, PieceCutter.size) : [chunk]
}

/** A document that the main thread has open, and shares with others. */
export class ThreadedDocument {
  /** The last place between records that the main thread has read to. Later pieces are guessed to start at one like it. */
  private lastPlace: Place | undefined

  constructor(
    private readonly document: OpenDocument,
    private readonly guesses: ReadGuesses,
  ) {}

  /** Passes on the bytes that the main thread has to read itself, and an empty chunk for the others. */
  async *shareOut(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
    const { document, guesses } = this
    const queue = guesses.createQueue<Buffer>()
    const cutter = new PieceCutter(queue)
    const source = new ReadAhead(inSlices(chunks))
    for await (const chunk of source) {
      if (typeof chunk === 'string' || !guesses.threads.areReadyToRead('file') || !document.input.isPassingUtf8) {
        yield* this.takeRest(queue.rest(), cutter)
        yield chunk
        continue
      }
      for (const _ of cutter.fill(chunk)) {
        cutter.cut(document.splitter.recovery.lastName?.qualified, (input, memory) => {
          const { context, siblingPaths = [] } = this.lastPlace ?? {}
          const place = context && guesses.mayOffer() ? { siblingPaths, context } : undefined
          queue.add({ input, place }, place && guesses.taskFor(memory, { ...place, length: input.length }))
        })
        yield* this.take(queue.due())
      }
    }
    yield* this.takeRest(queue.rest(), cutter)
    queue.close()
    source.throwIfFailed()
  }

  private async *takeRest(pieces: Answered<Buffer>, cutter: PieceCutter): AsyncGenerator<Buffer> {
    yield* this.take(pieces)
    yield cutter.takeRest()
  }

  private async *take(pieces: Answered<Buffer>): AsyncGenerator<Buffer> {
    const { input, splitter } = this.document
    const { entities } = input.scanner
    for await (const piece of pieces) {
      const answer = this.guesses.usable(piece, this.currentPlace())
      if (answer?.scanned && entities.mayAdd(answer.scanned.expansion)) {
        const { scanned } = answer
        input.skip({ ...scanned.input, tail: Buffer.from(scanned.input.tail) })
        splitter.passRecords(scanned.elements, scanned.lastName)
        entities.added += scanned.expansion
        this.guesses.accept(answer, piece.memory)
        yield NO_BYTES
      } else {
        yield piece.item.input
        this.lastPlace = this.currentPlace() ?? this.lastPlace
      }
    }
  }

  /** Undefined unless the document has been read up to the end of a record, and the next records do not depend on those before. */
  private currentPlace(): Place | undefined {
    const { input, splitter } = this.document
    const { filter, checks, resolver } = this.guesses.consumer
    const { selection, ancestors } = splitter
    const needsNeighbours = selection.countsSiblings || selection.holdsAncestors || filter?.dependsOnNeighbours
    if (needsNeighbours || !input.isPassingUtf8 || !splitter.isAfterRecord) return undefined
    const { paths, count } = resolver.siblings
    if (count === 0 || checks.some(({ isInRecord }) => isInRecord)) return undefined
    const markup = splitter.contextMarkup(filter !== undefined)
    const openPaths = resolver.openNodes.map(({ id }) => id)
    return { siblingPaths: paths, context: { markup, openPaths, childNames: [...(ancestors.top.childNames ?? [])] } }
  }
}
