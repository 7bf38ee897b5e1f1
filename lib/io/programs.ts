// Runs the system's programs, for what is not unpacked in this process.
import { spawn } from 'node:child_process'
import { accessSync, constants } from 'node:fs'
import { delimiter, isAbsolute, join } from 'node:path'
import { pipeline } from 'node:stream/promises'

const LONGEST_COMPLAINT = 2000

/** The path of the first of some programs that is installed. The current folder, which may hold downloads, is never searched. */
export function findProgram(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder))
  const ending = process.platform === 'win32' ? '.exe' : ''
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name + ending)))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK)
        return true
      } catch {
        return false
      }
    })
}

/** A program's output. If it fails, `explain` makes the error of what it printed. It is stopped if the output is abandoned. */
export async function* outputOf(
  [program, ...args]: readonly string[],
  explain: (complaint: string) => Error,
  input: AsyncIterable<Buffer> | Iterable<Buffer> = [],
): AsyncGenerator<Buffer> {
  const child = spawn(program, args, { windowsHide: true })
  let complaint = ''
  let failure: unknown
  child.stderr.on('data', (text: Buffer) => (complaint = (complaint + text.toString()).slice(0, LONGEST_COMPLAINT)))
  child.on('error', (error) => (failure ??= error))
  const status = new Promise((resolve) => child.on('close', resolve))
  async function* copies(): AsyncGenerator<Buffer> {
    try {
      for await (const bytes of input) yield Buffer.from(bytes)
    } catch (error) {
      failure ??= error
    }
  }
  // A program that stops reading says why itself.
  pipeline(copies, child.stdin).catch(() => undefined)
  try {
    yield* child.stdout as AsyncIterable<Buffer>
    if ((await status) !== 0 || failure) throw failure ?? explain(complaint.replace(/\s+/g, ' ').trim())
  } finally {
    child.kill()
    await status
  }
}
