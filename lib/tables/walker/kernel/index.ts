// The table walker, in AssemblyScript. `../walker-kernel.ts` loads it, and `../kernel-layout.ts` describes its memory.
import { PAGE_SIZE } from './memory'

export { addField, closeElement, leaveElement } from './elements'
export { beginInput } from './input'
export { walk } from './walk'
export { reserve, reserveText } from './memory'
export { bind } from './names'
export { gatherRows, keepOpenRows } from './rows'

// The host lays its regions out from the second page on.
if (__heap_base > PAGE_SIZE) unreachable()
