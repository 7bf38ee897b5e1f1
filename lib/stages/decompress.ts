/**
 * @file `decompress()` unpacks gzip, bzip2, xz and zstd, and passes other bytes through unchanged.
 *
 *     createReadStream('orders.xml.gz').pipe(decompress()).pipe(readElements('order'))
 *
 * Logic: `io/compression/decompressor.ts`, with the decoders beside it.
 */
import type { Chunk } from '../core/chunks.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import type { StageLogic } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { Decompressor } from '../io/compression/decompressor.js'

/** Gzip, bzip2, xz or zstd, in any number of streams → its content. Other bytes pass as they are; zip and 7z are refused. */
export function decompress(options: ProblemOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('decompress', options, 'onProblem')
  return createStage({
    name: 'decompress',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: ({ watch }) => new Decompressor(new Reporter(watch(options))) as StageLogic<Chunk, Buffer>,
  })
}
