/** The pace is measured over this many milliseconds. The first span does not count, since the hot code is compiled in it. */
const SPAN = 50

/** Tells from the pace of a job whether what is left pays for a thread, which has to start and to compile the hot code again. */
export class Pace {
  private readonly began = performance.now()
  private last = { time: this.began, bytes: 0 }
  /** In milliseconds. */
  private workLeft = 0

  /** Whether more than so many milliseconds of work are left. Of an unknown total, as much is expected as has been done. */
  hasWorkLeft(milliseconds: number, bytes: number, totalBytes: number | undefined): boolean {
    const { last, began } = this
    const time = performance.now()
    if (time - last.time >= SPAN && bytes > last.bytes) {
      const timePerByte = last.bytes === 0 ? 0 : (time - last.time) / (bytes - last.bytes)
      this.workLeft = totalBytes === undefined ? time - began : timePerByte * (totalBytes - bytes)
      this.last = { time, bytes }
    }
    return this.workLeft > milliseconds
  }
}
