// Loads the bundle of programs. Compiling it is half of a small job's time, so the build leaves its bytecode beside it.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Script } from 'node:vm'
import type * as Programs from './programs.js'

/** Bytecode is good for one build of Node only. Any other compiles the source. */
export const BYTECODE_FILE = `programs-${process.version}-${process.platform}-${process.arch}.bytecode`

/** Built-in modules that take milliseconds to load, and that most runs never call. */
const SELDOM_USED = /^node:(?:child_process|fs\/promises|module|os|stream|stream\/promises|tty)$/

function readBytecode(folder: string): Buffer | undefined {
  try {
    return readFileSync(join(folder, BYTECODE_FILE))
  } catch {
    return undefined
  }
}

/** The programs in a folder, and their script. */
export function loadPrograms(folder: string, load: NodeJS.Require): typeof Programs & { script?: Script } {
  const filename = join(folder, 'programs.cjs')
  // Node applies source maps only to what its own loader loads.
  if (process.env.XML_SLUICE_DEBUG === '1') {
    process.setSourceMapsEnabled(true)
    return load(filename)
  }
  const source = `(function (module, require, loadEs, __filename) {${readFileSync(filename, 'utf8')}\n})`
  const script = new Script(source, { filename, cachedData: readBytecode(folder) })
  const loadAtFirstUse = (name: string): unknown =>
    SELDOM_USED.test(name) ? new Proxy({}, { get: (_, key) => Reflect.get(load(name), key) }) : load(name)
  const module = { exports: {} as typeof Programs }
  // A script cannot call import(), so the build replaces those calls with `loadEs`.
  script.runInThisContext()(module, loadAtFirstUse, (name: string) => import(name), filename)
  return { ...module.exports, script }
}
