// A shard of many documents takes a run of whole files, or of an archive's members if there are fewer files than shards.
import { closeSync, openSync } from 'node:fs'
import { basename } from 'node:path'
import { DocumentFinder, type DocumentOptions } from '../../io/document-finder.js'
import type { InputFile } from '../../io/folder-walker.js'
import dependencies from '../../text/dependencies.cjs'
import type { Shard } from '../pipeline/convert-options.js'
import type { FileOptions, RunOptions } from '../pipeline/run.js'
import { sampleFingerprint } from './shard-file.js'

/** The documents of one shard. */
export interface DocumentShare {
  /** The index of its first file or member, and of the one after its last. */
  start: number
  end: number
  files: readonly InputFile[]
  /** Present if it takes members. */
  range: DocumentOptions['range']
}

/** The contents of this many files go into a fingerprint, beside the names and sizes of all. */
const SAMPLED_FILES = 16

/** Tells whether two shards had the same input. */
export function fingerprintFiles(files: readonly InputFile[]): string {
  const hash = dependencies.crypto().createHash('sha256')
  const stride = Math.ceil(files.length / SAMPLED_FILES)
  for (const [index, { name = '', innerPath, size, path }] of files.entries()) {
    hash.update(`${innerPath ?? basename(name)}\0${size}\0`)
    if (path !== undefined && index % stride === 0) hash.update(sampleFile(path))
  }
  return hash.digest('hex')
}

/** The index of the first file after a share of all their bytes. Each file also counts as a kilobyte. */
function fileAt(files: readonly InputFile[], share: number): number {
  const weigh = ({ size = 0 }: InputFile): number => size + 1024
  const wanted = share * files.reduce((sum, file) => sum + weigh(file), 0)
  let index = 0
  for (let total = 0; index < files.length && total + weigh(files[index]) / 2 < wanted; index++)
    total += weigh(files[index])
  return index
}

async function countMembers(files: readonly InputFile[], options: FileOptions & RunOptions): Promise<number> {
  const { include, tempDir, signal } = options
  const finder = new DocumentFinder(files, { include, tempDir, signal, range: { start: Infinity, end: Infinity } })
  await finder.documents().next()
  return finder.position
}

/** Chooses the documents of a shard. */
export async function shareOf(
  files: readonly InputFile[],
  { index, count }: Shard,
  options: FileOptions & RunOptions,
): Promise<DocumentShare> {
  if (files.length >= count) {
    const start = fileAt(files, (index - 1) / count)
    const end = fileAt(files, index / count)
    return { start, end, files: files.slice(start, end), range: undefined }
  }
  const members = await countMembers(files, options)
  const [start, end] = [index - 1, index].map((one) => Math.floor((members * one) / count))
  return { start, end, files, range: { start, end: index < count ? end : Infinity } }
}

function sampleFile(path: string): string {
  const descriptor = openSync(path, 'r')
  try {
    return sampleFingerprint(descriptor)
  } finally {
    closeSync(descriptor)
  }
}
