// The WebAssembly kernel, in AssemblyScript. `../kernel.ts` loads it and `../abi.ts` describes its memory.
export { scan } from './scan'
export { countLines, countCharacters } from './lines'
export { dropTokens } from './tokens'
export { forgetSymbols, setSymbol } from './symbols'
export { writeRow } from './rows'
export { writeRun } from './runs'
