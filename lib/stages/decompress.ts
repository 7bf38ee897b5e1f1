/**
 * @file `decompress()` unpacks gzip, bzip2, xz and zstd, and passes other bytes through unchanged.
 *
 *     createReadStream('orders.xml.gz').pipe(decompress()).pipe(readElements('order'))
 *
 * Logic: `io/compression/decompressor.ts`, with the decoders beside it.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { Decompressor } from '../io/compression/decompressor.js'

/** Gzip, bzip2, xz or zstd, in any number of streams → its content. Other bytes pass as they are; zip and 7z are refused. */
export function decompress(options: ProblemOptions = {}): Transform {
  checkOptions('decompress', options, 'onProblem')
  return byteStage(new Decompressor(new Reporter(options)))
}
