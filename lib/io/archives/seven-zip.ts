// Reads 7z through 7-Zip, in another process: one run lists the members, and one prints them all end to end.
import { resolve, sep } from 'node:path'
import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import { XmlError } from '../../core/errors.js'
import { findPackage } from '../../core/unbundled.js'
import { ByteReader } from '../byte-reader.js'
import { cutOff, damaged, unsupported } from '../compression/formats.js'
import { checked, encrypted, memberNames, MemberReader, type Entry } from '../entry.js'
import type { ReadObserver } from '../input.js'
import { findProgram, outputOf } from '../programs.js'
import { ArchiveFile } from './archive-file.js'

/** 7-Zip holds a block's whole dictionary in memory. Its strongest level uses a quarter of this. */
const LARGEST_DICTIONARY = 1024 ** 3
const UNITS: Record<string, number> = { b: 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 }
/** Without a password of its own, 7-Zip would wait for one. */
const SWITCHES = ['-pnone', '-sccUTF-8', '-spd', '-bd']
const INSTALL = 'Install 7-Zip (7zz), or run: npm install 7z-wasm'

/** Runs the package 7z-wasm as 7-Zip. Its own command line passes output through a string, which changes binary data. */
const WASM_RUNNER = `
const [, library, archive, ...args] = process.argv
const { writeSync } = require('node:fs')
const { basename, dirname } = require('node:path')
require(library)({ stdin: () => null }).then(({ FS, NODEFS, callMain }) => {
  const output = FS.getStream(1)
  // Node makes a pipe non-blocking, so a write fails while the reader is behind.
  const write = (stream, memory, at, length) => {
    for (;; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1)) {
      try {
        return writeSync(1, memory, at, length)
      } catch (error) {
        if (error.code !== 'EAGAIN') throw error
      }
    }
  }
  output.stream_ops = { ...output.stream_ops, write }
  FS.mkdir('/input')
  FS.mount(NODEFS, { root: dirname(archive) }, '/input')
  process.exitCode = callMain(args.map((arg) => (arg === archive ? '/input/' + basename(archive) : arg)))
})`

interface Member {
  path: string
  size: number
  checksum: number | undefined
  isExcluded: boolean
}

function commandFor(path: string): string[] | undefined {
  const program = findProgram('7zz', '7z', '7za')
  const library = program ? undefined : findPackage('7z-wasm')
  return program ? [program] : library ? [process.execPath, '-e', WASM_RUNNER, library, path] : undefined
}

function explain(complaint: string): XmlError {
  if (/password|encrypted/i.test(complaint)) return encrypted('7z')
  if (/unexpected end/i.test(complaint)) return cutOff('7z')
  const reason = /(?:CRC Failed|Data Error|Headers Error|Unsupported Method|Is not archive)/i.exec(complaint)?.[0]
  return damaged(
    '7z',
    /CRC/i.test(reason ?? '') ? 'the checksum of a member is wrong' : `7-Zip says: ${reason ?? complaint}`,
  )
}

function checkMethod(method: string): void {
  for (const [, digits, unit] of method.matchAll(/(?:LZMA2?:|:mem)(\d+)([bkmg]?)/g)) {
    if ((unit ? Number(digits) * UNITS[unit] : 2 ** Number(digits)) > LARGEST_DICTIONARY)
      throw unsupported('7z', 'a dictionary larger than 1 GiB', 'Unpack it with 7zz x, and read the folder.')
  }
}

async function listMembers(command: string[], path: string): Promise<Member[]> {
  const members: Member[] = []
  const input = Readable.from(outputOf([...command, 'l', '-t7z', '-slt', '-ba', ...SWITCHES, '--', path], explain))
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      const [, key, value] = /^(\w+) = (.*)$/s.exec(line) ?? []
      // A copy, so that the name keeps no larger string alive.
      if (key === 'Path')
        members.push({
          path: Buffer.from(value).toString().replaceAll(sep, '/'),
          size: 0,
          checksum: undefined,
          isExcluded: false,
        })
      const member = members[members.length - 1]
      if (key === 'Size') member.size = Number(value)
      else if (key === 'CRC' && value) member.checksum = parseInt(value, 16)
      else if (key === 'Method') checkMethod(value)
      else if (key === 'Encrypted' && value === '+') throw encrypted('7z')
      else if (key === 'Attributes' && value.startsWith('D')) member.path += '/'
      else if (key === 'Attributes') member.isExcluded = / l[-r]/.test(value)
    }
  } finally {
    input.destroy()
  }
  return members
}

/** The members of a 7z. */
export async function* sevenZipEntries(
  file: ArchiveFile,
  archive: string | undefined,
  watch: ReadObserver,
): AsyncGenerator<Entry> {
  const path = resolve(file.path)
  const command = commandFor(path)
  if (!command)
    throw new XmlError('UNSUPPORTED_COMPRESSION', 'The input is a 7z archive, which needs 7-Zip', { hint: INSTALL })
  const members = await listMembers(command, path)
  const share = file.size / members.reduce((sum, { size }) => sum + size, 1)
  const output = outputOf([...command, 'x', '-t7z', '-so', ...SWITCHES, '--', path], explain)
  async function* watched(): AsyncGenerator<Buffer> {
    for await (const bytes of output) {
      watch.signal?.throwIfAborted()
      yield bytes
      watch.onRead?.(Math.floor(bytes.length * share))
    }
  }
  const input = new ByteReader(watched())
  try {
    for (const member of members) {
      const reader = new MemberReader('7z', input, member.size)
      const { size, isExcluded } = member
      if (!member.path.endsWith('/'))
        yield {
          ...memberNames(archive, member.path),
          hasChecksum: true,
          size,
          isExcluded,
          open: () => checked('7z', reader.chunks(), member),
        }
      await reader.skipRest()
    }
    if (await input.fill()) throw damaged('7z', 'it holds more than its directory lists')
  } finally {
    await output.return(undefined)
  }
}

/** The content of a zip with one member, whose method only 7-Zip has. */
export async function* extractOnlyMember(
  zip: AsyncIterable<Buffer>,
  feature: string,
  tempDir?: string,
): AsyncGenerator<Buffer> {
  if (!commandFor('')) throw unsupported('zip', feature, INSTALL)
  const file = await ArchiveFile.spool(zip, tempDir)
  try {
    const path = resolve(file.path)
    const command = [...(commandFor(path) as string[]), 'x', '-tzip', '-so', ...SWITCHES, '--', path]
    yield* outputOf(command, (text) => damaged('zip', `7-Zip says: ${text}`))
  } finally {
    file.close()
  }
}
