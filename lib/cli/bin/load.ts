// Loads the bundle of programs. Compiling it is half of a small job's time, so the build leaves its bytecode beside it.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Script } from 'node:vm'
import type * as Programs from './programs.js'

/** Bytecode is good for one build of Node only. Any other compiles the source. */
export const BYTECODE_FILE = `programs-${process.version}-${process.platform}-${process.arch}.bytecode`

const PROGRAMS_FILE = 'programs.cjs'
const CHECKSUM_SIZE = 8

/** Built-in modules that take milliseconds to load, and that most runs never call. */
const SELDOM_USED = /^node:(?:child_process|fs\/promises|module|os|stream|stream\/promises|tty)$/

/** A checksum that is quick enough for every start. Loading `node:zlib` for its own would take longer. */
function checksumOf(...parts: Buffer[]): bigint {
  let [sum, weighted] = [0, 0]
  for (const part of parts) {
    const words = new Int32Array(part.buffer, part.byteOffset, part.length >> 2)
    for (let index = 0; index < words.length; index++) weighted = (weighted + (sum = (sum + words[index]) | 0)) | 0
    for (const byte of part.subarray(4 * words.length)) weighted = (weighted + (sum = (sum + byte) | 0)) | 0
  }
  return (BigInt(sum >>> 0) << 32n) | BigInt(weighted >>> 0)
}

/** V8 checks only the length of the source, and crashes on damaged bytecode. So the file starts with a checksum of both. */
function readBytecode(folder: string, source: Buffer): Buffer | undefined {
  try {
    const file = readFileSync(join(folder, BYTECODE_FILE))
    const bytecode = file.subarray(CHECKSUM_SIZE)
    return file.readBigUInt64BE() === checksumOf(source, bytecode) ? bytecode : undefined
  } catch {
    return undefined
  }
}

/** Saves the bytecode that the programs in a folder have so far. */
export function saveBytecode(folder: string, script: Script): void {
  const file = Buffer.concat([Buffer.alloc(CHECKSUM_SIZE), script.createCachedData()])
  file.writeBigUInt64BE(checksumOf(readFileSync(join(folder, PROGRAMS_FILE)), file.subarray(CHECKSUM_SIZE)))
  writeFileSync(join(folder, BYTECODE_FILE), file)
}

/** The programs in a folder, and their script. */
export function loadPrograms(folder: string, load: NodeJS.Require): typeof Programs & { script?: Script } {
  const filename = join(folder, PROGRAMS_FILE)
  // Node applies source maps only to what its own loader loads.
  if (process.env.XML_SLUICE_DEBUG === '1') {
    process.setSourceMapsEnabled(true)
    return load(filename)
  }
  const bytes = readFileSync(filename)
  const source = `(function (module, require, loadEs, __filename) {${bytes.toString()}\n})`
  const script = new Script(source, { filename, cachedData: readBytecode(folder, bytes) })
  const loadAtFirstUse = (name: string): unknown =>
    SELDOM_USED.test(name) ? new Proxy({}, { get: (_, key) => Reflect.get(load(name), key) }) : load(name)
  const module = { exports: {} as typeof Programs }
  // A script cannot call import(), so the build replaces those calls with `loadEs`.
  script.runInThisContext()(module, loadAtFirstUse, (name: string) => import(name), filename)
  return { ...module.exports, script }
}
