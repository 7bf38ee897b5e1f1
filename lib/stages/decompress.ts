/**
 * @file `decompress()` unpacks gzip, and passes other bytes through unchanged.
 *
 *     createReadStream('orders.xml.gz').pipe(decompress()).pipe(readElements('order'))
 *
 * Logic: `io/decompressor.ts`.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import { Decompressor } from '../io/decompressor.js'

/** Gzip, in any number of members → its content. Other bytes pass as they are; other archives are refused by name. */
export function decompress(options: Record<string, never> = {}): Transform {
  checkOptions('decompress', options)
  return byteStage(new Decompressor())
}
