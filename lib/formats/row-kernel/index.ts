// Writes records as rows of CSV, JSON or XML, in AssemblyScript. It reads the tape, so it is one module with the scanner's kernel.
export * from '../../parser/kernel/index'
export { writeRows } from './explode'
export { findSiblings, writeSiblings } from './siblings'
