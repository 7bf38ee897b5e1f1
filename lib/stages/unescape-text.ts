/**
 * @file `unescapeText()` decodes escaped text, CDATA or base64 of any size.
 *
 *     source.pipe(unescapeText()) // R&amp;D → R&D
 *
 * Logic: `formats/xml/text-escaping.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import { checkOptions } from '../core/options.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { createUnescaper, type EmbeddingOptions } from '../formats/xml/text-escaping.js'

/** The reverse of `escapeText`. */
export function unescapeText(options: EmbeddingOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('unescapeText', options, 'as')
  return createStage({
    name: 'unescapeText',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: () => createUnescaper(options.as),
  })
}
