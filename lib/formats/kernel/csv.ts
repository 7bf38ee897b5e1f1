// Encodes a batch of rows as `TableCsv` does. It reads and writes up to 16 bytes past a cell.
import { Byte } from '../../text/ascii'
import { Result } from '../kernel-layout'

const CELL_SIZE: usize = 8
/** A cell needs twice its length, and this much for quotes, a comma and the overrun. */
const CELL_ROOM: usize = 32
const DECLINED: usize = 0

/** A bit for each byte that calls for a closer look. */
function marksIn(block: v128): i32 {
  const quotesOrCommas = v128.or(
    i8x16.eq(block, i8x16.splat(i8(Byte.Quote))),
    i8x16.eq(block, i8x16.splat(i8(Byte.Comma))),
  )
  const lineEnds = v128.or(i8x16.eq(block, i8x16.splat(i8(Byte.Lf))), i8x16.eq(block, i8x16.splat(i8(Byte.Cr))))
  return i8x16.bitmask(v128.or(quotesOrCommas, lineEnds))
}

/** Declines a backslash before a dot, which may be the line at which psql stops. */
function putQuoted(out: usize, at: usize, end: usize): usize {
  store<u8>(out++, Byte.Quote)
  while (at < end) {
    const block = v128.load(at)
    const stops = v128.or(
      i8x16.eq(block, i8x16.splat(i8(Byte.Quote))),
      i8x16.eq(block, i8x16.splat(i8(Byte.Backslash))),
    )
    const plain = min<usize>(ctz(i8x16.bitmask(stops) | 0x10000), end - at)
    v128.store(out, block)
    out += plain
    at += plain
    if (plain == 16 || at == end) continue
    const byte = load<u8>(at++)
    if (byte == Byte.Quote) store<u8>(out++, byte)
    else if (load<u8>(at) == Byte.Dot) return DECLINED
    store<u8>(out++, byte)
  }
  store<u8>(out, Byte.Quote)
  return out + 1
}

function putCell(out: usize, start: usize, length: usize): usize {
  for (let done: usize = 0; done < length; done += 16) {
    const block = v128.load(start + done)
    v128.store(out + done, block)
    if (usize(ctz(inline.always(marksIn(block)) | 0x10000)) < min<usize>(length - done, 16))
      return putQuoted(out, start, start + length)
  }
  return out + length
}

/**
 * `indexes` has the entry of each column within a row, and `hasNull` a byte for each. Each empty text adds two words to
 * `empties`, its column and the index of its row's first entry, and `Result.End` is their end. Returns the end of the output, or
 * 0 if the host has to do the work.
 */
export function encodeCsv(
  bytes: usize,
  cells: usize,
  cellsEnd: usize,
  rowSize: usize,
  indexes: usize,
  columns: usize,
  hasNull: usize,
  empties: usize,
  out: usize,
  outEnd: usize,
): usize {
  for (let row = cells; row < cellsEnd; row += rowSize) {
    for (let column: usize = 0; column < columns; column++) {
      const cell = row + usize(load<i32>(indexes + (column << 2))) * (CELL_SIZE >> 1)
      const start = load<i32>(cell)
      const length = usize(start < 0 ? 0 : load<i32>(cell, 4) - start)
      if (out + 2 * length + CELL_ROOM > outEnd) return DECLINED
      if (length > 0) {
        out = inline.always(putCell(out, bytes + usize(start), length))
        if (out == DECLINED) return DECLINED
      } else if (start < 0) store<u8>(hasNull + column, 1)
      else {
        store<u16>(out, (Byte.Quote << 8) | Byte.Quote)
        out += 2
        store<i32>(empties, i32(column))
        store<i32>(empties, i32(row - cells) >> 2, 4)
        empties += 8
      }
      store<u8>(out++, Byte.Comma)
    }
    store<u8>(out - 1, Byte.Lf)
  }
  store<usize>(Result.End << 2, empties)
  return out
}
