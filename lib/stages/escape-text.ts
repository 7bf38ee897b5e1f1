/**
 * @file `escapeText()` encodes text or binary data of any size so that it can be placed inside XML.
 *
 *     createReadStream('photo.jpg').pipe(escapeText({ as: 'base64' }))
 *
 * Logic: `formats/xml/text-escaping.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import { checkOptions } from '../core/options.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { createEscaper, type EmbeddingOptions } from '../formats/xml/text-escaping.js'

/** Text or data → element content, an attribute value, CDATA or base64. */
export function escapeText(options: EmbeddingOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('escapeText', options, 'as')
  return createStage({
    name: 'escapeText',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: () => createEscaper(options.as),
  })
}
