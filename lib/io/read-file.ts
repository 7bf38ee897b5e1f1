// Reads files into buffers that are used again: a chunk lasts only until the next one is asked for.
import { closeSync, fstatSync, open, read } from 'node:fs'
import { promisify } from 'node:util'
import { UsageError } from '../core/errors.js'
import { LONG_STRIDE } from '../parser/index.js'

/** The most that is read at once. */
export const READ_SIZE = 2 * 1024 * 1024
const SHORT_READ = 64 * 1024

/** Fresh buffers cost a page fault for each page, which shows when a file is read in many ranges. */
const spareBuffers: Buffer[] = []

function withPath(error: unknown, path: string): unknown {
  return error instanceof Error && 'code' in error && !('path' in error) ? Object.assign(error, { path }) : error
}

function openToRead(path: string | Buffer): Promise<number> {
  return promisify(open)(path, 'r').catch((error: unknown) => {
    throw String(path).trimStart().startsWith('<')
      ? new UsageError('A string source is a path. For XML in a string, pass Buffer.from(text)')
      : error
  })
}

/**
 * Reads a file, or a file from an offset, a chunk ahead. Beyond `likelyEnd` it reads little at a time, and not ahead. A number
 * is a descriptor, which stays open.
 */
export async function* readFile(
  path: string | Buffer | number,
  start?: number,
  likelyEnd = Infinity,
): AsyncGenerator<Buffer> {
  const descriptor = typeof path === 'number' ? path : await openToRead(path)
  const buffers: Buffer[] = []
  let offset = start ?? 0
  let settled: Promise<unknown> | undefined
  const readInto = (turn: number): Promise<Buffer> => {
    const buffer = (buffers[turn] ??= spareBuffers.pop() ?? Buffer.allocUnsafeSlow(READ_SIZE))
    const length =
      offset === (start ?? 0)
        ? SHORT_READ
        : Math.min(Math.max(likelyEnd - offset, 0) + SHORT_READ, READ_SIZE - (offset % LONG_STRIDE))
    const chunk = new Promise<Buffer>((resolve, reject) =>
      read(descriptor, buffer, 0, length, start === undefined ? null : offset, (error, size) =>
        error ? reject(error) : resolve(buffer.subarray(0, size)),
      ),
    )
    // The failure is raised when the chunk is awaited, which may be a while.
    settled = chunk.catch(() => undefined)
    return chunk
  }
  try {
    // A read that waits on a pipe cannot be cancelled, so only a regular file is read ahead.
    const isRegular = fstatSync(descriptor).isFile()
    for (
      let turn = 1, next: Promise<Buffer> | undefined = readInto(0), chunk;
      (chunk = await next).length > 0;
      turn ^= 1
    ) {
      offset += chunk.length
      next = isRegular && offset < likelyEnd ? readInto(turn) : undefined
      yield chunk
      next ??= readInto(turn)
    }
  } catch (error) {
    throw typeof path === 'number' ? error : withPath(error, String(path))
  } finally {
    await settled
    if (descriptor !== path) closeSync(descriptor)
    spareBuffers.push(...buffers.slice(0, 2 - spareBuffers.length))
  }
}
