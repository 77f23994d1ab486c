import { type Bytes, copy } from '../util/bytes.js';
import { loadPackage, type Packages } from '../util/packages.js';

/** No LZ4 block grows by more than this when it is decoded. */
export const MAX_EXPANSION = 255;
const MIN_MATCH = 4;

let native: Packages['lz4-napi'] | undefined;

/**
 * Compresses a span into one LZ4 block. lz4-napi frees the result only once the event loop has turned, so code that
 * cannot let it turn must not call this in bulk.
 */
export function compress(source: Bytes, start: number, end: number): Uint8Array {
  // Loaded on first use: a thread that only reads never needs it.
  native ??= loadPackage('lz4-napi');
  const sized = native.compressSync(source.array.subarray(start, end));
  return new Uint8Array(sized.buffer, sized.byteOffset + 4, sized.length - 4);
}

/**
 * Decodes one LZ4 block into `length` bytes at `at`, and says whether it was well formed. This is JavaScript because
 * for a page the native call, with the buffer that it allocates, takes four times as long.
 */
export function decompress(
  source: Bytes,
  start: number,
  end: number,
  target: Bytes,
  at: number,
  length: number,
): boolean {
  const input = source.array;
  const limit = at + length;
  let read = start;
  let written = at;
  while (read < end) {
    const token = input[read++];
    let literals = token >> 4;
    if (literals === 15) {
      do literals += input[read];
      while (input[read++] === 255 && read < end);
    }
    if (read + literals > end || written + literals > limit) return false;
    copy(source, read, read + literals, target, written);
    read += literals;
    written += literals;
    if (read === end) break;

    const distance = input[read] | (input[read + 1] << 8);
    read += 2;
    let match = token & 15;
    if (match === 15) {
      do match += input[read];
      while (input[read++] === 255 && read < end);
    }
    match += MIN_MATCH;
    if (distance === 0 || distance > written - at || written + match > limit) return false;
    repeat(target, written, distance, match);
    written += match;
  }
  return read === end && written === limit;
}

/** Writes `length` bytes at `at`, each a copy of the byte `distance` before it. */
function repeat(target: Bytes, at: number, distance: number, length: number): void {
  const { array, view } = target;
  const end = at + length;
  if (length >= 128 && distance >= length) array.copyWithin(at, at - distance, end - distance);
  else if (distance >= 4) for (; at < end; at += 4) view.setInt32(at, view.getInt32(at - distance, true), true);
  else for (; at < end; at++) array[at] = array[at - distance];
}
