// Loads the bundle of programs. Compiling it is half of a small job's time, so the build leaves its bytecode beside it.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Script } from 'node:vm'
import { crc32 } from 'node:zlib'
import type * as Programs from './programs.js'

/** Bytecode is good for one build of Node only. Any other compiles the source. */
export const BYTECODE_FILE = `programs-${process.version}-${process.platform}-${process.arch}.bytecode`

const PROGRAMS_FILE = 'programs.cjs'
/** The checksum is padded, since V8 copies bytecode that is not aligned. */
const CHECKSUM_SIZE = 8

/** Built-in modules that take milliseconds to load, and that most runs never call. */
const SELDOM_USED = /^node:(?:child_process|fs\/promises|module|os|stream|stream\/promises|tty)$/

const checksumOf = (source: Buffer, bytecode: Buffer): number => crc32(bytecode, crc32(source))

/** V8 checks only the length of the source, and crashes on damaged bytecode. So the file starts with a checksum of both. */
function readBytecode(folder: string, source: Buffer): Buffer | undefined {
  try {
    const file = readFileSync(join(folder, BYTECODE_FILE))
    const bytecode = file.subarray(CHECKSUM_SIZE)
    return file.readUInt32BE() === checksumOf(source, bytecode) ? bytecode : undefined
  } catch {
    return undefined
  }
}

/** Saves the bytecode that the programs in a folder have so far. */
export function saveBytecode(folder: string, script: Script): void {
  const file = Buffer.concat([Buffer.alloc(CHECKSUM_SIZE), script.createCachedData()])
  file.writeUInt32BE(checksumOf(readFileSync(join(folder, PROGRAMS_FILE)), file.subarray(CHECKSUM_SIZE)))
  writeFileSync(join(folder, BYTECODE_FILE), file)
}

/**
 * The bundle is ASCII, and Node keeps so long a Latin-1 string outside the heap. Inside it, the string made V8 double its young
 * generation, which added 15 MB to the peak of a long job.
 */
function asFunction(source: Buffer): string {
  const opening = Buffer.from('(function (module, require, loadEs, __filename) {')
  return Buffer.concat([opening, source, Buffer.from('\n})')]).toString('latin1')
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
  const script = new Script(asFunction(bytes), { filename, cachedData: readBytecode(folder, bytes) })
  const loadAtFirstUse = (name: string): unknown =>
    SELDOM_USED.test(name) ? new Proxy({}, { get: (_, key) => Reflect.get(load(name), key) }) : load(name)
  const module = { exports: {} as typeof Programs }
  // A script cannot call import(), so the build replaces those calls with `loadEs`.
  script.runInThisContext()(module, loadAtFirstUse, (name: string) => import(name), filename)
  return { ...module.exports, script }
}
