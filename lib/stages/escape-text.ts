/**
 * @file `escapeText()` encodes text or binary data of any size so that it can be placed inside XML.
 *
 *     createReadStream('photo.jpg').pipe(escapeText({ as: 'base64' }))
 *
 * Logic: `formats/xml/text-escaping.ts`.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import { createEscaper, type EmbeddingOptions } from '../formats/xml/text-escaping.js'

/** Text or data → element content, an attribute value, CDATA or base64. */
export function escapeText(options: EmbeddingOptions = {}): Transform {
  checkOptions('escapeText', options, 'as')
  return byteStage(createEscaper(options.as))
}
