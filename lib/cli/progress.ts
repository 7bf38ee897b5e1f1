import type { WriteStream } from 'node:tty'
import type { Progress } from '../jobs/pipeline/run.js'
import { describeSize, pluralize } from '../text/printable.js'

/** A job that ends sooner never shows a bar. */
const DELAY = 300
const NARROWEST_BAR = 8
const WIDEST_BAR = 40

function describeTime(seconds: number): string {
  const whole = Math.ceil(seconds)
  if (whole < 60) return `${whole}s`
  const two = (part: number): string => String(Math.floor(part)).padStart(2, '0')
  return whole < 3600
    ? `${Math.floor(whole / 60)}m${two(whole % 60)}s`
    : `${Math.floor(whole / 3600)}h${two((whole % 3600) / 60)}m`
}

/** The line for some progress, `seconds` into its pass. What does not fit the width is left out, the least important first. */
export function progressLine(progress: Progress, seconds: number, width: number): string {
  const { bytesRead, totalBytes, records, problems, files, writing } = progress
  const rate = bytesRead / seconds
  const share = writing ?? (totalBytes ? Math.min(bytesRead / totalBytes, 1) : undefined)
  const isReading = writing === undefined
  const parts = [
    { rank: 0, text: share === undefined ? '' : `${Math.floor(share * 100)}%`.padStart(4) },
    {
      rank: share === undefined || !isReading ? 0 : 4,
      text: !isReading ? 'writing' : describeSize(bytesRead) + (totalBytes ? ` of ${describeSize(totalBytes)}` : ''),
    },
    { rank: 3, text: isReading ? `${describeSize(rate)}/s` : '' },
    { rank: 2, text: records > 0 ? pluralize(records, 'record') : '' },
    { rank: 2, text: files ? pluralize(files, 'file') : '' },
    { rank: 5, text: problems > 0 ? pluralize(problems, 'problem') : '' },
    { rank: 1, text: share ? `${describeTime((seconds * (1 - share)) / share)} left` : '' },
  ].filter(({ text }) => text !== '')
  const room = width - 1 - (share === undefined || width < 30 ? 0 : NARROWEST_BAR + 1)
  const join = (lastRank: number): string =>
    parts
      .filter(({ rank }) => rank <= lastRank)
      .map(({ text }) => text)
      .join('  ')
  const text = [5, 4, 3, 2, 1].map(join).find((line) => line.length <= room) ?? join(0).slice(0, Math.max(room, 0))
  // In steps, so that the bar does not twitch as the figures change length.
  const length = Math.min(Math.floor((width - 2 - text.length) / NARROWEST_BAR) * NARROWEST_BAR, WIDEST_BAR)
  if (share === undefined || length < NARROWEST_BAR) return text
  const filled = Math.round(share * length)
  return `${'█'.repeat(filled)}${'░'.repeat(length - filled)} ${text}`
}

/** A progress bar on one line of a terminal. */
export class ProgressBar {
  private readonly started = performance.now()
  private isShown = false
  private readingTook = 0

  constructor(private readonly terminal: WriteStream) {}

  show(progress: Progress): void {
    const elapsed = performance.now() - this.started
    if (progress.writing === undefined) this.readingTook = elapsed
    if (elapsed < DELAY) return
    const seconds = (progress.writing === undefined ? elapsed : elapsed - this.readingTook) / 1000
    this.terminal.write(`\r${progressLine(progress, seconds, this.terminal.columns || 80)}\x1b[K`)
    this.isShown = true
  }

  clear(): void {
    if (this.isShown) this.terminal.write('\r\x1b[K')
    this.isShown = false
  }
}
