import { KernelRows } from '#lib/records/kernel/kernel-rows.js'

/** Counts the calls of a method until the test ends. `weigh(result, args, object)` says what each call adds. */
export function countCalls(t, target, method, weigh = () => 1) {
  const original = target[method]
  const counter = { count: 0 }
  target[method] = function (...args) {
    const result = original.apply(this, args)
    counter.count += Number(weigh(result, args, this))
    return result
  }
  t.teardown(() => (target[method] = original))
  return counter
}

/** Checks that each counter has reached a minimum, to show which paths a test took. */
export function ranAtLeast(t, minimum, counters) {
  for (const [name, { count }] of Object.entries(counters)) t.ok(count >= minimum, `${name}: ${count}`)
}

/** Does some work while the kernel declines every row, so that TypeScript makes them. */
export async function withoutKernel(work) {
  const { write } = KernelRows.prototype
  KernelRows.prototype.write = () => false
  try {
    return await work()
  } finally {
    KernelRows.prototype.write = write
  }
}
