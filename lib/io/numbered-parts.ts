import { literalPattern } from '../text/byte-strings.js'
import { realTarget } from './partial-file.js'

const EXTENSION = /(?:\.[^./\\]+)?(?:\.gz)?$/i

/** The path of a numbered part: `out.csv.gz` gives `out-00001.csv.gz`. */
export function partPath(path: string, number: number): string {
  return path.replace(EXTENSION, (extension) => `-${String(number).padStart(5, '0')}${extension}`)
}

/** Matches the real path of every numbered part. */
export function partsPattern(path: string): RegExp {
  const real = realTarget(path)
  const at = real.search(EXTENSION)
  return new RegExp(`^${literalPattern(real.slice(0, at))}-\\d{5,}${literalPattern(real.slice(at))}$`)
}
