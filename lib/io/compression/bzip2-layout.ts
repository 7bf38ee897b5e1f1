// What the bzip2 kernel and the TypeScript around it agree on. Both compile this file.

/** Addresses and sizes in the kernel's memory. Its tables lie before `Input`. */
export const enum Bzip2Memory {
  Input = 0x20000,
  /** A block has at most 900,000 codes of at most 20 bits, and its tables. */
  InputSize = 0x240000,
  Output = 0x280000,
  OutputSize = 0x180000,
  Links = 0x410000,
}

/** Why a block could not be read. */
export const enum BlockFault {
  Incomplete = -1,
  Invalid = -2,
  Randomised = -3,
}
