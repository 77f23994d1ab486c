// Lays out records from a sketch: the same records with gaps where their strings go, and all those strings as one UTF-8
// text. Crossing from JavaScript costs much the same for a long string as for a short one.

import { GAP_BYTES } from '../protocol';
import { allocate, copy } from './bytes';
import { endOf, HEADER_BYTES, keyAt, keyLengthAt, tagAt, writeHeader } from './record';

@unmanaged
class Gap {
  /** From the start of the sketch. A gap lies at the end of a key or of a value. */
  offset: u32 = 0;
  units: u32 = 0;
}

@unmanaged
export class Sketch {
  private start: usize;
  private gaps: usize;
  private text: usize;
  private out: usize;

  constructor(recordsBytes: usize, gapsBytes: usize, textBytes: usize) {
    this.start = allocate(recordsBytes);
    this.gaps = allocate(gapsBytes);
    this.text = allocate(textBytes);
    this.out = allocate(recordsBytes + textBytes);
  }

  /** Returns how many bytes the records have at `out`. The last gap is a dummy that lies beyond the sketch. */
  layOut(length: usize, isAscii: bool): usize {
    let gap = changetype<Gap>(this.gaps);
    let text = this.text;
    let out = this.out;
    for (let record = this.start; record < this.start + length; record = endOf(record)) {
      let keyLength: usize = 0;
      let to = keyAt(out);
      for (let part = 0, from = keyAt(record); part < 2; part++) {
        const end = part === 0 ? from + keyLengthAt(record) : endOf(record);
        copy(to, from, end - from);
        to += end - from;
        from = end;
        if (this.start + gap.offset === end) {
          const bytes = isAscii ? <usize>gap.units : bytesOfUnits(text, gap.units);
          copy(to, text, bytes);
          to += bytes;
          text += bytes;
          gap = changetype<Gap>(changetype<usize>(gap) + GAP_BYTES);
        }
        if (part === 0) keyLength = to - keyAt(out);
      }
      writeHeader(out, tagAt(record), keyLength, to - out - HEADER_BYTES - keyLength);
      out = to;
    }
    return out - this.out;
  }
}

/** How many bytes of well-formed UTF-8 stand for so many UTF-16 units. */
function bytesOfUnits(text: usize, units: u32): usize {
  let at = text;
  for (; units > 0; units--) {
    const ones = clz<u32>(~((<u32>load<u8>(at)) << 24));
    at += max<u32>(ones, 1);
    if (ones === 4) units--;
  }
  return at - text;
}
