/**
 * @file `unescapeText()` decodes escaped text, CDATA or base64 of any size.
 *
 *     source.pipe(unescapeText()) // R&amp;D → R&D
 *
 * Logic: `formats/xml/text-escaping.ts`.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import { createUnescaper, type EmbeddingOptions } from '../formats/xml/text-escaping.js'

/** The reverse of `escapeText`. */
export function unescapeText(options: EmbeddingOptions = {}): Transform {
  checkOptions('unescapeText', options, 'as')
  return byteStage(createUnescaper(options.as))
}
