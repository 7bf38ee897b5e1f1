// The kernel for tables, in AssemblyScript. It takes whole elements at ordinary paths, and the plain code takes all else.
export { gatherFacts } from './facts'
export { resolveRun } from './paths'
export { countRows, fillRows } from './rows'
