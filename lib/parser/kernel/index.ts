// The scanner's kernel, in AssemblyScript. `../kernel.ts` loads it and `../memory-layout.ts` describes its memory.
import { Size } from './constants'

export { scan } from './scan'
export { countLines, countCharacters } from './lines'
export { dropTokens } from './tokens'
export { forgetSymbols, setSymbol } from './symbols'
export { decodeText, markText } from './strings'

// The host lays its regions out from `Size.Reserved` on, so the kernel's constants must end before that.
if (__heap_base > usize(Size.Reserved)) unreachable()
