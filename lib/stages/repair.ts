/**
 * @file `repair()` makes every repair: encoding, characters, stray markup and structure.
 *
 *     source.pipe(repair()) // <a b=1>R&D</A> → <a b="1">R&amp;D</a>
 *
 * Logic: `repair/rewriters.ts` sets it up, and the rules are in `repair/rules/`.
 */
import type { Chunk } from '../core/chunks.js'
import { checkOptions, REPAIR_STAGE_OPTIONS } from '../core/options.js'
import { Reporter } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import type { Stage } from '../core/stage-types.js'
import { createRepairRewriter, type RepairOptions } from '../repair/rewriters.js'

/** Bytes in any encoding and state → well-formed UTF-8. Well-formed UTF-8 comes out byte for byte. */
export function repair(options: RepairOptions = {}): Stage<Chunk, Buffer> {
  checkOptions('repair', options, REPAIR_STAGE_OPTIONS)
  return createStage({
    name: 'repair',
    takes: 'bytes',
    gives: 'bytes',
    makeLogic: ({ watch }) => createRepairRewriter(options, new Reporter({ ...watch(options), requested: () => true })),
  })
}
