/**
 * @file `decode()` converts XML in any encoding to UTF-8.
 *
 *     createReadStream('legacy.xml').pipe(decode({ encoding: 'windows-1251' }))
 *
 * Logic: `repair/transcoder.ts` detects the encoding, and `repair/encodings.ts` has the decoders.
 */
import type { Chunk } from '../core/chunks.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { decodingInputOptions } from '../repair/rewriters.js'
import type { EncodingOptions } from '../repair/transcoder.js'
import { XmlInput } from '../repair/xml-input.js'
import { XmlRewriter } from '../repair/xml-rewriter.js'

/** The options of `decode`. */
export interface DecodeOptions extends EncodingOptions, ProblemOptions {}

/** Bytes in any encoding → UTF-8 with a matching declaration. A BOM, or else the declaration, gives the encoding. */
export function decode(options: DecodeOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('decode', options, 'encoding', 'onProblem')
  const parts = decodingInputOptions({ encoding: options.encoding, relabels: true })
  return createStage({
    name: 'decode',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: ({ watch }) => new XmlRewriter(new XmlInput(parts, new Reporter(watch(options)))),
  })
}
