const CELL_SIZE: usize = 8
const BLOCK_SIZE: usize = 4 * CELL_SIZE
/** The lanes of a vector that have the starts of its two cells. */
const START_LANES = 0b0101

/** Writes the index of each cell in a range that is not null, and returns the end of those. */
export function findFilledCells(cells: usize, end: usize, out: usize): usize {
  for (let block = cells; block < end; block += BLOCK_SIZE) {
    if ((i32x4.bitmask(v128.and(v128.load(block), v128.load(block, 16))) & START_LANES) == START_LANES) continue
    for (let cell = block; cell < min(block + BLOCK_SIZE, end); cell += CELL_SIZE) {
      store<i32>(out, i32((cell - cells) / CELL_SIZE))
      if (load<i32>(cell) >= 0) out += 4
    }
  }
  return out
}
