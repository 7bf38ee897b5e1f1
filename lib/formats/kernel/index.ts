// The kernel for the files of tables, in AssemblyScript.
export { encodeCsv } from './csv'
export { findFilledCells } from './filled-cells'
export { findInt64Bounds, findTextBounds } from './parquet-bounds'
export { findIndexes } from './parquet-dictionary'
export { encodePlain, putValue } from './parquet-plain'
export { beginField, encodeMembers } from './parquet-records'
export { encodeRuns } from './parquet-runs'
