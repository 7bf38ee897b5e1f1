/**
 * @file `decode()` converts XML in any encoding to UTF-8.
 *
 *     createReadStream('legacy.xml').pipe(decode({ encoding: 'windows-1251' }))
 *
 * Logic: `repair/transcoder.ts` detects the encoding, and `repair/encodings.ts` has the decoders.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { decodingInputOptions } from '../repair/rewriters.js'
import type { EncodingOptions } from '../repair/transcoder.js'
import { XmlInput } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'

/** The options of `decode`. */
export interface DecodeOptions extends EncodingOptions, ProblemOptions {}

/** Bytes in any encoding → UTF-8 with a matching declaration. A BOM, or else the declaration, gives the encoding. */
export function decode(options: DecodeOptions = {}): Transform {
  checkOptions('decode', options, 'encoding', 'onProblem')
  const parts = decodingInputOptions({ encoding: options.encoding, relabels: true })
  return byteStage(new XmlRewriter(new XmlInput(parts, new Reporter(options))))
}
