import { crc32 } from 'node:zlib';
import CRC32 from 'crc-32';
import type { Bytes } from '../util/bytes.js';

/** Below this size the native call costs more than it saves. Both give the same sum. */
const NATIVE_FROM_BYTES = 256;

/** The CRC-32 of a span, carried on from `seed`, as an unsigned number. */
export function checksum(source: Bytes, start: number, end: number, seed: number): number {
  return checksumOf(source.slice(start, end), seed);
}

export function checksumOf(span: Uint8Array, seed: number): number {
  return span.length < NATIVE_FROM_BYTES ? CRC32.buf(span, seed | 0) >>> 0 : crc32(span, seed);
}
