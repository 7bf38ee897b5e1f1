/** The pace is measured over spans of this many milliseconds. */
const SPAN = 50

/** Tells from the pace of a job whether what is left pays for a thread, which has to start and to compile the hot code again. */
export class Pace {
  private readonly began = performance.now()
  private last = { time: this.began, bytes: 0 }
  /** That of the quickest span. The first ones are several times slower, since the hot code is compiled in them. */
  private timePerByte = Infinity

  /** Whether more than so many milliseconds of work are left. Of an unknown total, as much is expected as has been done. */
  hasWorkLeft(milliseconds: number, bytes: number, totalBytes: number | undefined): boolean {
    const { last } = this
    const time = performance.now()
    if (time - last.time >= SPAN && bytes > last.bytes) {
      this.timePerByte = Math.min(this.timePerByte, (time - last.time) / (bytes - last.bytes))
      this.last = { time, bytes }
    }
    const elapsed = last.time - this.began
    const left = totalBytes === undefined ? elapsed : this.timePerByte * (totalBytes - bytes)
    return elapsed > milliseconds / 4 && left > milliseconds
  }
}
