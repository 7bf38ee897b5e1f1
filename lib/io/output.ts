// Where bytes go. A file appears under its name only when it is complete.
import { close, fsync, write } from 'node:fs'
import { open } from 'node:fs/promises'
import { finished, type Writable } from 'node:stream'
import { promisify } from 'node:util'
import type { Gzip } from 'node:zlib'
import { UsageError } from '../core/errors.js'
import dependencies from '../text/dependencies.cjs'
import { namesDescriptor, statOf, writeFully } from './files.js'
import { pathOf } from './input.js'
import { PartialFile } from './partial-file.js'

/** Where output goes: a path, or a Node or web stream. A path that ends in `.gz` is compressed. */
export type Destination = string | URL | NodeJS.WritableStream | WebWritable

/** A web `WritableStream`, whichever library declares it. */
export interface WebWritable {
  getWriter(): unknown
}

/** A destination that has been opened. */
export interface Output {
  /** Whether its reader sees bytes before the end, so that what precedes an error is worth writing. */
  readonly isLive: boolean
  /** The bytes may be reused once the promise has settled. */
  write(bytes: Buffer): Promise<void>
  /** Writes out everything. This is the last step that can run out of room. */
  finish(): Promise<void>
  /** Gives a finished file its name. */
  publish(): void
  /** Leaves nothing behind. It does nothing after `publish`. */
  abandon(error?: unknown): Promise<void>
}

class FileOutput implements Output {
  readonly isLive: boolean
  private descriptor: number | undefined

  /** Without a `partial` file it writes straight to a device or a pipe. */
  constructor(
    descriptor: number,
    private readonly path: string,
    private readonly partial: PartialFile | undefined,
    private readonly closeFile: () => Promise<void> = () => promisify(close)(descriptor),
  ) {
    this.descriptor = descriptor
    this.isLive = partial === undefined
  }

  async write(bytes: Buffer): Promise<void> {
    // A write to a file takes less time than handing it to another thread, but one to a pipe may wait for ever.
    if (this.partial !== undefined)
      return this.naming(Promise.resolve().then(() => writeFully(this.descriptor as number, bytes)))
    for (let done = 0; done < bytes.length;) {
      done += (await this.naming(promisify(write)(this.descriptor as number, bytes, done))).bytesWritten
    }
  }

  async finish(): Promise<void> {
    if (this.partial !== undefined) await this.naming(promisify(fsync)(this.descriptor as number))
    await this.naming(this.close())
  }

  publish(): void {
    this.partial?.publish()
  }

  async abandon(): Promise<void> {
    await this.close().catch(() => undefined)
    this.partial?.discard()
  }

  private async close(): Promise<void> {
    if (this.descriptor === undefined) return
    this.descriptor = undefined
    await this.closeFile()
  }

  private naming<Value>(operation: Promise<Value>): Promise<Value> {
    return operation.catch((error: Error) => Promise.reject(Object.assign(error, { path: this.path })))
  }
}

async function openFile(path: string): Promise<Output> {
  const existing = statOf(path)
  if (existing && (!existing.isFile() || namesDescriptor(path))) {
    const file = await open(path, 'a')
    return new FileOutput(file.fd, path, undefined, () => file.close())
  }
  const partial = new PartialFile(path)
  return new FileOutput(partial.create(), path, partial)
}

class StreamOutput implements Output {
  readonly isLive = true
  /** Standard output and error do not keep what they are given, unless a worker thread passes it on. */
  private readonly keepsBytes: boolean
  private readonly staysOpen: boolean
  private readonly stopWatching: () => void
  private readonly done: Promise<void>
  private interrupt: ((error: Error) => void) | undefined
  private failure: Error | undefined

  constructor(
    private readonly stream: Writable,
    ends: boolean,
  ) {
    // Setting up process.stdout takes time, so only a stream that could be it is compared.
    const isStandard =
      ('fd' in stream || /Worker/.test(stream.constructor.name)) &&
      [process.stdout, process.stderr].some((one) => one === stream)
    this.keepsBytes = !isStandard || !('fd' in stream)
    this.staysOpen = isStandard || !ends
    let cleanUp = (): void => undefined
    this.done = new Promise((resolve, reject) => {
      if (!isStandard) cleanUp = finished(stream, { readable: false }, (error) => (error ? reject(error) : resolve()))
    })
    this.done.catch(this.fail)
    stream.on('error', this.fail)
    this.stopWatching = () => {
      if (this.failure) return
      cleanUp()
      stream.off('error', this.fail)
    }
  }

  write(bytes: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure)
      this.interrupt = reject
      this.stream.write(this.keepsBytes ? Buffer.from(bytes) : bytes, (error) =>
        error ? reject(this.failure ?? error) : resolve(),
      )
    })
  }

  async finish(): Promise<void> {
    if (this.staysOpen) return this.stopWatching()
    this.stream.end()
    await this.done
  }

  publish(): void {}

  abandon(error?: unknown): Promise<void> {
    if (this.staysOpen) this.stopWatching()
    else if (!this.stream.writableFinished) this.stream.destroy(error as Error)
    return Promise.resolve()
  }

  private readonly fail = (error: Error): void => {
    this.failure ??= error
    this.interrupt?.(error)
  }
}

class WebOutput implements Output {
  readonly isLive = true
  private readonly writer: WritableStreamDefaultWriter<Uint8Array>
  private isReleased = false

  constructor(
    stream: WritableStream<Uint8Array>,
    private readonly ends: boolean,
  ) {
    this.writer = stream.getWriter()
  }

  write(bytes: Buffer): Promise<void> {
    return this.writer.write(Buffer.from(bytes))
  }

  async finish(): Promise<void> {
    if (this.ends) await this.writer.close()
    this.release()
  }

  publish(): void {}

  async abandon(error?: unknown): Promise<void> {
    // An abort waits for the write under way, which may never end.
    if (this.ends && !this.isReleased) this.writer.abort(error).catch(() => undefined)
    this.release()
  }

  private release(): void {
    this.isReleased = true
    this.writer.releaseLock()
  }
}

class GzipOutput implements Output {
  readonly isLive = false
  private readonly compressed: Buffer[] = []

  constructor(
    private readonly gzip: Gzip,
    private readonly target: Output,
  ) {
    gzip.on('data', (chunk: Buffer) => this.compressed.push(chunk))
  }

  async write(bytes: Buffer): Promise<void> {
    await new Promise<void>((resolve, reject) => this.gzip.write(bytes, (error) => (error ? reject(error) : resolve())))
    await this.passOn()
  }

  async finish(): Promise<void> {
    await promisify(finished)(this.gzip.end())
    await this.passOn()
    await this.target.finish()
  }

  publish(): void {
    this.target.publish()
  }

  abandon(): Promise<void> {
    this.gzip.destroy()
    return this.target.abandon()
  }

  private async passOn(): Promise<void> {
    for (const chunk of this.compressed.splice(0)) await this.target.write(chunk)
  }
}

/** Writes to a descriptor and waits for it, without the cost of a stream. Only a program that owns its process may. */
export class DescriptorOutput implements Output {
  readonly isLive = true

  constructor(readonly fd: number) {}

  async write(bytes: Buffer): Promise<void> {
    writeFully(this.fd, bytes)
  }

  async finish(): Promise<void> {}

  publish(): void {}

  async abandon(): Promise<void> {}
}

/** Opens a destination. Unless it `ends`, a stream stays open whatever happens. */
export async function openOutput(destination: Destination, ends = true): Promise<Output> {
  if (destination instanceof DescriptorOutput) return destination
  const path = pathOf(destination)
  if (path !== undefined) {
    if (!/\.gz$/i.test(path)) return openFile(path)
    const file = await openFile(path)
    return new GzipOutput(dependencies.zlib().createGzip({ chunkSize: 64 * 1024 }), file)
  }
  if (typeof destination === 'object' && destination !== null) {
    if ('getWriter' in destination) return new WebOutput(destination as WritableStream, ends)
    if ('write' in destination) return new StreamOutput(destination as Writable, ends)
  }
  throw new UsageError('A destination is a path or a writable stream')
}
