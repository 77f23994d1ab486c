// The LZ4 block format. A sequence is a token with two lengths, some literal bytes, and how far back a match begins.

import { allocate, commonPrefix, copy } from './bytes';

const MIN_MATCH: usize = 4;
const MAX_DISTANCE: usize = 0xffff;
/** A length in the token that goes on in further bytes. */
const LONG: usize = 15;
// The format ends every block with literals, so that decoders can copy whole words.
const LAST_LITERALS: usize = 5;
const LAST_MATCH_START: usize = 12;

const TABLE_BITS: u32 = 12;
const TABLE_BYTES: usize = 4 << TABLE_BITS;
/** After every 2^this bytes without a match the search takes longer steps, so what will not shrink is soon passed. */
const SKIP_SHIFT: usize = 5;

@unmanaged
export class Compressor {
  /** Where each hash of four bytes was last seen. An entry left by an earlier block is only a guess that fails. */
  private table: usize = allocate(TABLE_BYTES);

  /** So that what it writes does not depend on what it wrote before. */
  forget(): void {
    memory.fill(this.table, 0, TABLE_BYTES);
  }

  /** Returns the compressed length. `out` has room for the input, and for one byte in 255 and sixteen more. */
  compress(start: usize, length: usize, out: usize): usize {
    const table = this.table;
    const end = start + length;
    let written = out;
    let literals = start;
    for (let at = start + 1; at + LAST_MATCH_START < end; ) {
      const word = load<u32>(at);
      const slot = table + (((word * 0x9e3779b1) >> (32 - TABLE_BITS)) << 2);
      let match = start + <usize>load<u32>(slot);
      store<u32>(slot, at - start);
      if (at - match - 1 >= MAX_DISTANCE || load<u32>(match) !== word) {
        at += 1 + ((at - literals) >> SKIP_SHIFT);
        continue;
      }
      while (at > literals && match > start && load<u8>(at - 1) === load<u8>(match - 1)) {
        at--;
        match--;
      }
      const more = commonPrefix(at + MIN_MATCH, match + MIN_MATCH, end - LAST_LITERALS - at - MIN_MATCH);
      written = writeLiterals(written, literals, at - literals, more);
      store<u16>(written, <u16>(at - match));
      written = writeLength(written + 2, more);
      at += MIN_MATCH + more;
      literals = at;
    }
    return writeLiterals(written, literals, end - literals, 0) - out;
  }
}

function writeLiterals(out: usize, literals: usize, count: usize, matchLength: usize): usize {
  store<u8>(out, <u8>((min(count, LONG) << 4) | min(matchLength, LONG)));
  const at = writeLength(out + 1, count);
  copy(at, literals, count);
  return at + count;
}

/** Writes what of a length the token could not hold. */
function writeLength(out: usize, length: usize): usize {
  if (length < LONG) return out;
  let left = length - LONG;
  for (; left >= 255; left -= 255) store<u8>(out++, 255);
  store<u8>(out, <u8>left);
  return out + 1;
}

/** Decodes one block into exactly `outLength` bytes, and says whether it was well formed. */
export function decompress(start: usize, length: usize, out: usize, outLength: usize): bool {
  const end = start + length;
  const outEnd = out + outLength;
  let read = start;
  let written = out;
  while (read < end) {
    const token = <usize>load<u8>(read++);
    let count = token >> 4;
    if (count === LONG) {
      do count += load<u8>(read);
      while (load<u8>(read++) === 255 && read < end);
    }
    if (read + count > end || written + count > outEnd) return false;
    copy(written, read, count);
    read += count;
    written += count;
    if (read === end) break;

    const distance = <usize>load<u16>(read);
    read += 2;
    count = token & LONG;
    if (count === LONG) {
      do count += load<u8>(read);
      while (load<u8>(read++) === 255 && read < end);
    }
    count += MIN_MATCH;
    if (distance - 1 >= written - out || written + count > outEnd) return false;
    if (distance >= 16) copy(written, written - distance, count);
    else for (let at = written; at < written + count; at++) store<u8>(at, load<u8>(at - distance));
    written += count;
  }
  return read === end && written === outEnd;
}
