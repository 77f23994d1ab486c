// Decodes what `structure-writer.ts` wrote, with msgpackr.

import type { Unpackr } from 'msgpackr';
import { Bytes, copy } from '../util/bytes.js';
import { heapLimit, loadPrivateMsgpackr } from '../util/packages.js';
import { DISTINCT_EXTENSION, Distinct } from './distinct.js';
import { ARRAY, countAt, MAP, tokenEnd } from './msgpack.js';
import { KIND } from './structure-writer.js';

const SCRATCH_BYTES = 64 * 1024;
/** About how much heap each thing takes once decoded, beside the bytes of text. */
const HEAP_BYTES = { slot: 8, boxed: 24, container: 64, bytesOrDate: 160, nameInTable: 80 };
/** V8 keeps a field named by a number in an array that is half as long again, unless the number is above this. */
const MAX_DENSE_INDEX = 1024;
/** An object with more fields is a hash table. */
const MAX_SLOTS = 128;
/** An object with one such field takes seven bytes. */
export const MAX_HEAP_PER_BYTE = 2048;
/** Of the heap, what one value may take. */
const READ_SHARE = 0.8;

// msgpackr hangs a field on every buffer it reads, which would slow all other code that touches that buffer.
const scratch = Bytes.allocate(SCRATCH_BYTES);
const scratchArray = Buffer.from(scratch.memory);
let unpackr: Unpackr | undefined;

/** Running out of heap cannot be caught, so it throws for a value that would not fit. */
export function readStructure(source: Bytes, start: number, end: number, isEscaped: boolean): unknown {
  if (end - start > SCRATCH_BYTES && (end - start) * MAX_HEAP_PER_BYTE > heapLimit()) {
    if (heapForStructure(source, start, end, isEscaped) > heapLimit() * READ_SHARE) throw tooLargeForHeap();
  }
  // On first use, because most threads never meet a structure and it is half of their time to start.
  unpackr ??= createUnpackr();
  const fits = end - start <= SCRATCH_BYTES;
  if (fits) copy(source, start, end, scratch, 0);
  const value = fits ? unpackr.unpack(scratchArray, end - start) : unpackr.unpack(source.array.subarray(start, end));
  return isEscaped ? unescapeValue(value) : value;
}

function createUnpackr(): Unpackr {
  const { Unpackr, addExtension } = loadPrivateMsgpackr();
  addExtension({ type: DISTINCT_EXTENSION, unpack: Distinct.fromBytes });
  return new Unpackr({ useRecords: false, mapsAsObjects: true, copyBuffers: true });
}

export function tooLargeForHeap(): RangeError {
  return new RangeError('the value is too large for the heap');
}

/** An estimate of the heap that `readStructure` would take. */
export function heapForStructure({ view, array }: Bytes, start: number, end: number, isEscaped: boolean): number {
  let at = start;
  function heapForName(inTable: boolean): number {
    const [text, next] = [at + 1, tokenEnd(view, at)];
    const index = next - text <= 4 && array[text] <= 0x39 ? Number(array.toString('latin1', text, next)) : Number.NaN;
    at = next;
    if (index >= 0 && index <= MAX_DENSE_INDEX && !inTable) return (1.5 * index + 16) * HEAP_BYTES.slot;
    return inTable ? HEAP_BYTES.nameInTable + next - text : 0;
  }
  function heapForNext(): number {
    const [first, members] = [at, countAt(view, at, ARRAY)];
    let pairs = countAt(view, at, MAP);
    at = tokenEnd(view, at);
    if (members < 0 && pairs < 0) {
      const isBytesOrDate = (array[first] >= 0xc4 && array[first] <= 0xc9) || (array[first] & 0xfe) === 0xd6;
      const isSmall = at - first <= 5 && (array[first] & 0xe0) !== 0xa0;
      return HEAP_BYTES.slot + (isBytesOrDate ? HEAP_BYTES.bytesOrDate : isSmall ? 0 : HEAP_BYTES.boxed + at - first);
    }
    if (isEscaped && members > 0 && array[at] === KIND.object) {
      pairs = members >> 1;
      at++;
    }
    let bytes = HEAP_BYTES.container;
    for (let left = pairs < 0 ? members : pairs; left > 0 && at < end; left--) {
      bytes += (pairs < 0 ? 0 : heapForName(pairs > MAX_SLOTS)) + heapForNext();
    }
    return bytes;
  }
  // An escaped value is decoded, and then built again.
  return (isEscaped ? 2 : 1) * heapForNext();
}

function unescapeValue(escaped: unknown): unknown {
  if (!Array.isArray(escaped)) return escaped;
  const members = escaped.slice(1).map(unescapeValue);
  switch (escaped[0]) {
    case KIND.array:
      return members;
    case KIND.object:
      return Object.fromEntries(pairsOf(members));
    case KIND.map:
      return new Map(pairsOf(members));
    case KIND.set:
      return new Set(members);
    case KIND.markedText:
      return (members[0] as string).slice(1);
    default: {
      const digits = members[0] as string;
      return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
    }
  }
}

function pairsOf(members: unknown[]): [unknown, unknown][] {
  return Array.from({ length: members.length / 2 }, (_, index) => [members[index * 2], members[index * 2 + 1]]);
}
