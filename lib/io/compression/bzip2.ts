// Blocks of bzip2 start at any bit, and each shows its end only once it is decoded. Threads therefore decode from whatever
// looks like a block's mark, and their results count only where the block before really ends there.
import { TaskQueue, ThreadPool } from '../../core/scheduler.js'
import type { ByteReader } from '../byte-reader.js'
import { BLOCK_HEADER_BITS, BlockDecoder, type BlockTask, type DecodedBlock } from './bzip2-block.js'
import { BlockFault, Bzip2Memory } from './bzip2-layout.js'
import { cutOff, damaged, unsupported } from './formats.js'
import type { DecompressSetup } from './threaded-decoder.js'

const BLOCK_MARK = 0x314159265359
const END_MARK = 0x177245385090
const STREAM_HEADER_BITS = 32
/** For each bit of a byte at which a mark may start, the five whole bytes that follow that byte. */
const MARK_PATTERNS = Array.from({ length: 8 }, (_, shift) =>
  Buffer.from((BigInt(BLOCK_MARK) << BigInt(8 - shift)).toString(16).padStart(14, '0').slice(2, 12), 'hex'),
)
/** More than the size of an ordinary block. */
const READ_AHEAD_PER_THREAD = 512 * 1024

/** The number in some bits, up to 48. Those past the end are 0. */
function bitsAt(bytes: Buffer, start: number, count: number): number {
  let value = 0
  for (let bit = start; bit < start + count; bit++) value = 2 * value + ((bytes[bit >> 3] >> (7 - (bit & 7))) & 1)
  return value
}

/** Unpacks bzip2 streams, with any number of threads. */
export class Bzip2Reader {
  private decoder: BlockDecoder | undefined
  private readonly pool: ThreadPool<BlockTask, DecodedBlock>
  /** The blocks that threads have been given, by their first bit. Bits count from the first stream's start. */
  private readonly queue: TaskQueue<number, BlockTask, DecodedBlock>
  /** The marks that no thread has been given. */
  private marks: number[] = []
  /** The offsets of the input's first buffered byte, and of the end of the search for marks. */
  private offset = 0
  private searched = 0

  constructor(
    private readonly input: ByteReader,
    private readonly threads: number,
  ) {
    const setup: DecompressSetup = { kind: 'bzip2' }
    this.pool = new ThreadPool({ role: 'decompress', setup, threads, memorySize: Bzip2Memory.OutputSize })
    this.queue = new TaskQueue(this.pool)
    this.pool.start()
  }

  /** Unpacks one stream, and leaves the input just after it. */
  async *readStream(): AsyncGenerator<Buffer> {
    const { input } = this
    let combined = 0
    for (let bit = STREAM_HEADER_BITS; ;) {
      await input.fill(Bzip2Memory.InputSize + this.threads * READ_AHEAD_PER_THREAD)
      if (8 * input.buffered.length < bit + BLOCK_HEADER_BITS) throw cutOff('bzip2')
      const mark = bitsAt(input.buffered, bit, 48)
      const checksum = bitsAt(input.buffered, bit + 48, 32)
      if (mark === END_MARK) {
        if (checksum !== combined) throw damaged('bzip2', 'its checksum is wrong')
        return this.skip(Math.ceil((bit + BLOCK_HEADER_BITS) / 8))
      }
      if (mark !== BLOCK_MARK) throw damaged('bzip2', 'a block does not start where it should')
      combined = (((combined << 1) | (combined >>> 31)) ^ checksum) >>> 0
      bit += yield* this.readBlock(bit, checksum)
      this.skip(bit >> 3)
      bit &= 7
    }
  }

  close(): Promise<void> {
    return this.pool.close()
  }

  private skip(size: number): void {
    this.offset += this.input.take(size).length
  }

  /** Gives the block at a bit of the buffered input, and returns its length in bits. */
  private async *readBlock(bit: number, checksum: number): AsyncGenerator<Buffer, number> {
    const start = 8 * this.offset + bit
    let length: number | undefined
    if (this.threads > 0) this.shareOut(start)
    for await (const { item, memory, answer } of this.queue.while((mark) => mark <= start)) {
      if (item !== start || answer?.checksum !== checksum) continue
      yield Buffer.from(memory, 0, answer.size)
      length = answer.bits
    }
    if (length !== undefined) return length
    const decoder = (this.decoder ??= new BlockDecoder())
    const bits = decoder.read(this.input.buffered, bit)
    if (bits === BlockFault.Randomised) throw unsupported('bzip2', 'randomised blocks')
    if (bits === BlockFault.Incomplete && this.input.buffered.length < Bzip2Memory.InputSize) throw cutOff('bzip2')
    if (bits < 0) throw damaged('bzip2', 'a block is not valid')
    do {
      const part = decoder.nextPart()
      if (decoder.isDone && decoder.checksum !== checksum) throw damaged('bzip2', 'the checksum of a block is wrong')
      yield part
    } while (!decoder.isDone)
    return bits
  }

  /** Gives the threads the blocks from a bit on, as far as the queue has room for them. */
  private shareOut(start: number): void {
    const { queue, offset } = this
    const marks = (this.marks = [...this.marks, ...this.findMarks()].filter((mark) => mark >= start))
    while (marks.length > 1 && !queue.isFull) {
      const mark = marks.shift() as number
      const from = Math.floor(mark / 8)
      const to = Math.ceil(marks[0] / 8)
      const input = new Uint8Array(this.input.buffered.subarray(from - offset, to - offset))
      queue.add(mark, { input, bit: mark % 8, memory: queue.memory })
    }
  }

  /** The bits at which a mark seems to start, in the input that has come since the last search. */
  private findMarks(): number[] {
    const { buffered } = this.input
    const found: number[] = []
    MARK_PATTERNS.forEach((pattern, shift) => {
      const from = Math.max(this.searched - this.offset - pattern.length, 0)
      for (let at = from; (at = buffered.indexOf(pattern, at + 1)) >= 0;) found.push(8 * (this.offset + at - 1) + shift)
    })
    this.searched = this.offset + buffered.length
    return found.sort((left, right) => left - right)
  }
}
