// Makes short jobs use threads.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { ThreadPool } from '#lib/core/scheduler.js'
import { Pace } from '#lib/jobs/parallel/threaded-conversion.js'

/** Replaces a property until the test ends. */
export function replace(t, target, key, descriptor) {
  const original = Object.getOwnPropertyDescriptor(target, key)
  Object.defineProperty(target, key, { configurable: true, ...descriptor })
  t.teardown(() => Object.defineProperty(target, key, original))
}

function startWith(t, start) {
  replace(t, Pace.prototype, 'hasWorkLeft', { value: () => true })
  replace(t, ThreadPool.prototype, 'start', { value: start })
}

/** Has every job start its threads at once, and give them tasks before they are ready. */
export function withThreadsAtOnce(t) {
  const { start } = ThreadPool.prototype
  startWith(t, function () {
    if (this.hasStarted) return
    start.call(this)
    if (!this.isReady) this.ready.push(...this.threads)
  })
}

/** As `withThreadsAtOnce`, but the main thread plays the other, which is far quicker to start. It answers a little late. */
export function withPlayedThread(t) {
  startWith(t, function () {
    const run = async (task) => {
      const answer = structuredClone(this.options.runHere(structuredClone(task)))
      for (let turn = 0; turn < 3; turn++) await nextTurn()
      return answer
    }
    if (!this.hasStarted) this.ready.push(...(this.threads = [{ load: 0, run, check() {}, close() {} }]))
  })
}
