// Compiling a bundle is half of a small job's time, so the build leaves its bytecode beside it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { runInThisContext, Script } from 'node:vm'
import { crc32 } from 'node:zlib'

/** The checksum is padded, since V8 copies bytecode that is not aligned. */
const CHECKSUM_SIZE = 8

/** Built-in modules that take milliseconds to load, and that most commands never call. */
const SELDOM_USED = /^node:(?:child_process|fs\/promises|module|os|stream|stream\/promises|tty)$/

/** Bytecode is good for one build of Node only. */
export const bytecodeFileOf = (bundle: string): string =>
  `${bundle}-${process.version}-${process.platform}-${process.arch}.bytecode`

const checksumOf = (source: Buffer, bytecode: Buffer): number => crc32(bytecode, crc32(source))

/** Node applies source maps only to what its own loader loads, and a script would escape a sandbox such as Jest's. */
export function canUseBytecode(bundle: string): boolean {
  return !process.sourceMapsEnabled && existsSync(bytecodeFileOf(bundle)) && runInThisContext('Object') === Object
}

/** V8 checks only the length of the source, and crashes on damaged bytecode. So the file starts with a checksum of both. */
function readBytecode(bundle: string, source: Buffer): Buffer | undefined {
  try {
    const file = readFileSync(bytecodeFileOf(bundle))
    const bytecode = file.subarray(CHECKSUM_SIZE)
    return file.readUInt32BE() === checksumOf(source, bytecode) ? bytecode : undefined
  } catch {
    return undefined
  }
}

/** Saves the bytecode that a bundle's script has so far. */
export function saveBytecode(bundle: string, script: Script): void {
  const file = Buffer.concat([Buffer.alloc(CHECKSUM_SIZE), script.createCachedData()])
  file.writeUInt32BE(checksumOf(readFileSync(bundle), file.subarray(CHECKSUM_SIZE)))
  writeFileSync(bytecodeFileOf(bundle), file)
}

/**
 * A bundle is ASCII, and Node keeps so long a Latin-1 string outside the heap. Inside it, the string made V8 double its young
 * generation, which added 15 MB to the peak of a long job.
 */
function asFunction(source: Buffer): string {
  const opening = Buffer.from('(function (module, require, __filename) {')
  return Buffer.concat([opening, source, Buffer.from('\n})')]).toString('latin1')
}

/** Runs a bundle as a script, from its bytecode if that fits. `load` is a `require` for the bundle's folder. */
export function runBundle<Exports>(bundle: string, load: NodeJS.Require): { exports: Exports; script: Script } {
  const source = readFileSync(bundle)
  const script = new Script(asFunction(source), { filename: bundle, cachedData: readBytecode(bundle, source) })
  const loadAtFirstUse = (name: string): unknown =>
    SELDOM_USED.test(name) ? new Proxy({}, { get: (_, key) => Reflect.get(load(name), key) }) : load(name)
  const module = { exports: {} as Exports }
  script.runInThisContext()(module, loadAtFirstUse, bundle)
  return { exports: module.exports, script }
}
