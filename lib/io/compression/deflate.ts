// Deflate, as gzip and zip have it. Node's own gunzip drops output when other data follows a member, so it is not used on a stream.
import dependencies from '../../text/dependencies.cjs'
import type { ByteReader } from '../byte-reader.js'
import { cutOff, damaged } from './formats.js'
import { decodeStream, type DecodingStep, type StreamDecoder } from './stream-decoder.js'

/** Inflating stops whenever a buffer of this size fills, and goes on only once the slice before has been scanned. */
const OUTPUT_SIZE = 2 * 1024 * 1024
const GZIP_HEADER_SIZE = 10
const GZIP_TRAILER_SIZE = 8
const DEFLATE_METHOD = 8
const LONGEST_FIELD = 64 * 1024

const enum GzipFlag {
  HeaderChecksum = 2,
  Extra = 4,
  Name = 8,
  Comment = 16,
  Reserved = 0xe0,
}

/** Inflates one stream on Node's thread pool. */
class Inflater implements StreamDecoder {
  /** Deflate expands at most about a thousand times, so this bounds what one step can put in memory. */
  readonly sliceSize = 32 * 1024
  private readonly stream = dependencies.zlib().createInflateRaw({ chunkSize: OUTPUT_SIZE })
  private readonly output: Buffer[] = []
  private failure: DecodingStep['failure']
  private wake: (() => void) | undefined

  constructor() {
    this.stream.on('data', (chunk: Buffer) => this.output.push(chunk))
    this.stream.on('error', ({ message }) => (this.failure = { isUnsupported: false, reason: message }))
    this.stream.on('close', () => this.wake?.())
  }

  async step(input: Buffer): Promise<DecodingStep> {
    const { stream } = this
    const before = stream.bytesWritten
    await new Promise<void>((resolve) => {
      this.wake = resolve
      stream.write(input, (error) => error || resolve())
    })
    while (stream.read() !== null);
    const consumed = stream.bytesWritten - before
    return {
      output: this.output.splice(0),
      consumed,
      hasMore: false,
      isEnd: consumed < input.length,
      failure: this.failure,
    }
  }

  close(): void {
    this.stream.destroy()
  }
}

/** Inflates one stream. At least one byte has to follow it. */
export async function* inflate(kind: string, input: ByteReader): AsyncGenerator<Buffer> {
  const inflater = new Inflater()
  try {
    yield* decodeStream(kind, input, inflater)
  } finally {
    inflater.close()
  }
}

async function takeExactly(input: ByteReader, size: number): Promise<Buffer> {
  if (!(await input.fill(size))) throw cutOff('gzip')
  return input.take(size)
}

async function skipGzipHeader(input: ByteReader): Promise<void> {
  const [, , method, flags] = await takeExactly(input, GZIP_HEADER_SIZE)
  if (method !== DEFLATE_METHOD || flags & GzipFlag.Reserved) throw damaged('gzip', 'its header is not valid')
  if (flags & GzipFlag.Extra) await takeExactly(input, (await takeExactly(input, 2)).readUInt16LE())
  for (const field of [GzipFlag.Name, GzipFlag.Comment]) {
    for (let length = 0; flags & field && (await takeExactly(input, 1))[0] !== 0; length++)
      if (length > LONGEST_FIELD) throw damaged('gzip', 'its header does not end')
  }
  if (flags & GzipFlag.HeaderChecksum) await takeExactly(input, 2)
}

/** Unpacks one member of gzip data. */
export async function* readGzipMember(input: ByteReader): AsyncGenerator<Buffer> {
  await skipGzipHeader(input)
  let checksum = 0
  let size = 0
  for await (const bytes of inflate('gzip', input)) {
    checksum = dependencies.zlib().crc32(bytes, checksum)
    size += bytes.length
    yield bytes
  }
  const trailer = await takeExactly(input, GZIP_TRAILER_SIZE)
  if (trailer.readUInt32LE() !== checksum || trailer.readUInt32LE(4) !== size >>> 0)
    throw damaged('gzip', 'its checksum is wrong')
}

/** Unpacks a small file at once, ten times as fast as a stream does. Undefined if it is larger than `most`, or odd in any way. */
export function gunzipWhole(bytes: Buffer, most: number): Buffer | undefined {
  try {
    const { buffer, engine } = dependencies
      .zlib()
      .gunzipSync(bytes, { maxOutputLength: most, info: true }) as unknown as {
      buffer: Buffer
      engine: { bytesWritten: number }
    }
    return engine.bytesWritten === bytes.length ? buffer : undefined
  } catch {
    return undefined
  }
}
