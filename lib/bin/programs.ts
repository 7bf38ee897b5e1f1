// The entry of the bundle that the command line and its threads share. Each loads only what it runs.

/** Runs the command line. */
export const cli = async (): Promise<void> => (await import('../cli/main.js')).main()

/** Runs a thread. */
export const thread = async (): Promise<void> => (await import('./thread-program.js')).runThread()
