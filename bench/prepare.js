// Makes the inputs and builds the native peers, once, in bench/.cache.
import { execFileSync, spawnSync } from 'node:child_process'
import {
  cpSync,
  createWriteStream,
  existsSync,
  mkdirSync,
  renameSync,
  closeSync,
  openSync,
  readFileSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'
import { gunzipSync } from 'node:zlib'
import { generate, smallDocuments } from './workloads.js'

export const here = (path) => fileURLToPath(new URL(path, import.meta.url))
export const CACHE = here('.cache')
mkdirSync(CACHE, { recursive: true })

const KANJIDIC = '/usr/share/edict/kanjidic2.xml.gz'
const DEBIAN_CRATES = '/usr/share/cargo/registry'
const succeeds = (program, args, options) => spawnSync(program, args, { stdio: 'ignore', ...options }).status === 0

async function* toUtf16(pieces) {
  yield Buffer.from('\ufeff', 'utf16le')
  for await (const piece of pieces) yield Buffer.from(piece.replace('"UTF-8"', '"UTF-16"'), 'utf16le')
}

/** The path of a file that the given streams write. */
async function cached(name, ...streams) {
  const path = join(CACHE, name)
  if (existsSync(path)) return path
  await pipeline(...streams.map((make) => make()), createWriteStream(`${path}.partial`))
  renameSync(`${path}.partial`, path)
  return path
}

/** The path of a workload, in the form `xml` or `utf16`. */
export function workload(name, megabytes, form = 'xml') {
  const encoders = { xml: [], utf16: [() => toUtf16] }
  return cached(`${name}-${megabytes}.${form}`, () => generate(name, megabytes), ...encoders[form])
}

/** The path of a file with what a command prints. */
export function cachedOutput(name, [program, ...args]) {
  const path = join(CACHE, name)
  if (existsSync(path)) return path
  const output = openSync(`${path}.partial`, 'w')
  execFileSync(program, args, { stdio: ['ignore', output, 'inherit'] })
  closeSync(output)
  renameSync(`${path}.partial`, path)
  return path
}

/** The path of kanjidic2.xml with its records repeated to 125 MB, if it is installed. */
export async function kanjidicFile() {
  if (!existsSync(KANJIDIC))
    return console.error('Left out: kanjidic2.xml, which needs the Debian package kanjidic-xml.')
  return cached('kanjidic2.xml', () => {
    const bytes = gunzipSync(readFileSync(KANJIDIC))
    const [start, end] = [bytes.indexOf('</header>') + '</header>'.length, bytes.lastIndexOf('</')]
    const copies = Array(Math.round(125e6 / bytes.length)).fill(bytes.subarray(start, end))
    return [bytes.subarray(0, start), ...copies, bytes.subarray(end)]
  })
}

/** The paths of so many documents of 1 KB: in a folder, in a zip, and inside one root element. */
export function manyDocuments(count) {
  const [folder, zip, joined] = ['', '.zip', '.xml'].map((ending) => join(CACHE, `documents-${count}${ending}`))
  if (!existsSync(joined)) {
    const texts = [...smallDocuments(count)]
    const names = texts.map((_, index) => `order-${String(index).padStart(6, '0')}.xml`)
    mkdirSync(folder, { recursive: true })
    texts.forEach((text, index) => writeFileSync(join(folder, names[index]), text))
    execFileSync('zip', ['-q', '-@', zip], { cwd: folder, input: names.join('\n') })
    writeFileSync(joined, `<all>${texts.join('')}</all>`)
  }
  return { folder, zip, joined }
}

/** The command line as it runs under another Node than the one that built it. */
export function withoutBytecode() {
  const folder = join(CACHE, 'package')
  for (const name of ['dist', 'package.json'])
    cpSync(here(`../${name}`), join(folder, name), { recursive: true, filter: (path) => !path.endsWith('.bytecode') })
  return join(folder, 'dist/cli.cjs')
}

function buildExpat() {
  const program = join(CACHE, 'expat')
  return succeeds('cc', ['-O2', '-D_GNU_SOURCE', here('peers/expat.c'), '-lexpat', '-o', program]) ? program : undefined
}

function buildQuickXml() {
  const cwd = join(CACHE, 'quick-xml')
  cpSync(here('peers/quick-xml'), cwd, { recursive: true, preserveTimestamps: true })
  const fromDebian = [
    '--offline',
    '--config',
    'source.crates-io.replace-with="debian"',
    '--config',
    `source.debian.directory="${DEBIAN_CRATES}"`,
  ]
  const source = existsSync(join(DEBIAN_CRATES, 'quick-xml-0.26.0')) ? fromDebian : []
  return succeeds('cargo', ['build', '--release', ...source], { cwd })
    ? join(cwd, 'target/release/quick-xml-csv')
    : undefined
}

/** The native peers that this machine can run. It says which it cannot. */
export function nativePeers() {
  const peers = {
    expat: buildExpat(),
    quickXml: buildQuickXml(),
    xmllint: succeeds('xmllint', ['--version']) ? 'xmllint' : undefined,
    sqlite: succeeds('sqlite3', ['--version']) ? 'sqlite3' : undefined,
  }
  const needs = {
    expat: 'a C compiler and libexpat1-dev',
    quickXml: 'cargo and librust-quick-xml-dev',
    xmllint: 'libxml2-utils',
    sqlite: 'sqlite3',
  }
  for (const [name, program] of Object.entries(peers))
    if (!program) console.error(`Left out: ${name}, which needs ${needs[name]}.`)
  return peers
}
