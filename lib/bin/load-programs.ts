import { join } from 'node:path'
import { runBundle } from './bundle-loader.js'
import type * as Programs from './programs.js'

/** The programs in a folder. For debugging, Node's own loader loads them, so that stack traces have source maps. */
export function loadPrograms(folder: string, load: NodeJS.Require): typeof Programs {
  const bundle = join(folder, 'programs.cjs')
  if (process.env.XML_SLUICE_DEBUG !== '1') return runBundle<typeof Programs>(bundle, load).exports
  process.setSourceMapsEnabled(true)
  return load(bundle)
}
