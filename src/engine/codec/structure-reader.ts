// Decodes what `structure-writer.ts` wrote, with msgpackr.

import type { Unpackr } from 'msgpackr';
import { Bytes, copy } from '../util/bytes.js';
import { loadPrivateMsgpackr } from '../util/packages.js';
import { ARRAY, countAt, MAP, tokenEnd } from './msgpack.js';
import { KIND } from './structure-writer.js';

const SCRATCH_BYTES = 64 * 1024;
/** About the most heap that a container takes once decoded, and any other token beside its payload. */
const HEAP_BYTES = { container: 96, token: 16, payloadByte: 2 };
/** An empty container is one byte, and escaped it is decoded twice. */
export const MAX_HEAP_PER_BYTE = 2 * HEAP_BYTES.container;

// msgpackr hangs a field on every buffer it reads, which would slow all other code that touches that buffer.
const scratch = Bytes.allocate(SCRATCH_BYTES);
const scratchArray = Buffer.from(scratch.memory);
let unpackr: Unpackr | undefined;

export function readStructure(source: Bytes, start: number, end: number, isEscaped: boolean): unknown {
  // On first use, because most threads never meet a structure and it is half of their time to start.
  unpackr ??= new (loadPrivateMsgpackr().Unpackr)({ useRecords: false, mapsAsObjects: true, copyBuffers: true });
  const fits = end - start <= SCRATCH_BYTES;
  if (fits) copy(source, start, end, scratch, 0);
  const value = fits ? unpackr.unpack(scratchArray, end - start) : unpackr.unpack(source.array.subarray(start, end));
  return isEscaped ? unescapeValue(value) : value;
}

/** A generous estimate of the heap that `readStructure` would take. */
export function heapForStructure({ view }: Bytes, start: number, end: number, isEscaped: boolean): number {
  let bytes = HEAP_BYTES.payloadByte * (end - start);
  for (let at = start; at < end; at = tokenEnd(view, at)) {
    bytes += countAt(view, at, ARRAY) >= 0 || countAt(view, at, MAP) >= 0 ? HEAP_BYTES.container : HEAP_BYTES.token;
  }
  return isEscaped ? 2 * bytes : bytes;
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
