import type { Bytes } from '../util/bytes.js';
import { loadPackage, type Packages } from '../util/packages.js';

/** No LZ4 block grows by more than this when it is decoded. */
export const MAX_EXPANSION = 255;

let native: Packages['lz4-napi'] | undefined;

/**
 * Compresses a span into one LZ4 block. lz4-napi frees the result only once the event loop has turned, so code that
 * cannot let it turn must not call this in bulk.
 */
export function compress(source: Bytes, start: number, end: number): Uint8Array {
  // Loaded on first use, because only the pages of large values need it.
  native ??= loadPackage('lz4-napi');
  const sized = native.compressSync(source.array.subarray(start, end));
  return new Uint8Array(sized.buffer, sized.byteOffset + 4, sized.length - 4);
}
