// Structures as MessagePack.

import { createRequire } from 'node:module';
import type { Packr } from 'msgpackr';
import { Bytes, copy } from './bytes.js';
import { escapeValue, Inspection } from './structure.js';

export const SCRATCH_BYTES = 64 * 1024;

// msgpackr hangs a field on every buffer it reads, which would slow all other code that touches that buffer.
const unpacking = Bytes.allocate(SCRATCH_BYTES);
const unpackingArray = Buffer.from(unpacking.memory);
let loaded: { packr: Packr; reusing: number } | undefined;
let packs = 0;

/** On first use, because most threads never meet a structure and it is half of their time to start. */
function load(): { packr: Packr; reusing: number } {
  const msgpackr = createRequire(import.meta.url)('msgpackr') as typeof import('msgpackr');
  // No records and no shared structures: every value must decode alone, in whichever store it ends up.
  const options = {
    useRecords: false,
    mapsAsObjects: true,
    variableMapSize: true,
    copyBuffers: true,
    useToJSON: false,
  };
  loaded = { packr: new msgpackr.Packr(options), reusing: msgpackr.REUSE_BUFFER_MODE | msgpackr.RESET_BUFFER_MODE };
  return loaded;
}

/** `bytes` is good until the next call. Unless it is `plain`, it holds the escaped value. */
export function pack(value: unknown, maxBytes: number): { plain: boolean; bytes: Uint8Array } {
  if (new Inspection(value, maxBytes).plain) {
    const expected = packs + 1;
    const bytes = packAsItIs(value);
    // Otherwise a getter has used the packer meanwhile. The escaped copy has no getters.
    if (packs === expected) return { plain: true, bytes };
  }
  return { plain: false, bytes: packAsItIs(escapeValue(value)) };
}

function packAsItIs(value: unknown): Uint8Array {
  const { packr, reusing } = loaded ?? load();
  packs++;
  const { buffer, byteOffset, start, end } = packr.pack(value, reusing) as Buffer & { start: number; end: number };
  if (end - start > 16 * SCRATCH_BYTES) packr.useBuffer(Buffer.allocUnsafeSlow(SCRATCH_BYTES));
  return new Uint8Array(buffer, byteOffset + start, end - start);
}

export function unpack(source: Bytes, start: number, end: number): unknown {
  const { packr } = loaded ?? load();
  if (end - start > SCRATCH_BYTES) return packr.unpack(source.array.subarray(start, end));
  copy(source, start, end, unpacking, 0);
  return packr.unpack(unpackingArray, end - start);
}
