/**
 * @file `decompress()` unpacks gzip, bzip2, xz and zstd, and passes other bytes through unchanged.
 *
 *     createReadStream('orders.xml.gz').pipe(decompress()).pipe(readElements('order'))
 *
 * Logic: `io/compression/decompressor.ts`, with the decoders beside it.
 */
import { byteStage } from '../core/byte-stage.js'
import type { Chunk } from '../core/chunks.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import type { Stage } from '../core/stage-types.js'
import { Decompressor } from '../io/compression/decompressor.js'

/** Gzip, bzip2, xz or zstd, in any number of streams → its content. Other bytes pass as they are; zip and 7z are refused. */
export function decompress(options: ProblemOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('decompress', options, 'onProblem')
  return byteStage('decompress', new Decompressor(new Reporter(options))) as Stage<Chunk, Buffer>
}
