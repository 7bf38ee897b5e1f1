// The entry of the bundle that the command line and its threads share. Each loads only what it runs.

/** Runs the command line. */
export const cli = async (): Promise<void> => (await import('../main.js')).main()

/** Runs a thread of `convert`. */
export const worker = (): Promise<unknown> => import('../../jobs/parallel/worker.js')
