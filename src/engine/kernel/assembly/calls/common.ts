import { BLOCK_CAPACITY } from '../../protocol';
import { allocate } from '../bytes';
import { decompress } from '../lz4';

let inboxAt: usize = 0;

/** Forgets the last job. */
export function begin(): void {
  heap.reset();
  inboxAt = allocate(BLOCK_CAPACITY);
}

export function inbox(): usize {
  return inboxAt;
}

/** From here on, the memory is the caller's. */
export function unused(): usize {
  return allocate(0);
}

/** Decodes an LZ4 block into exactly `outLength` bytes. Returns whether it was well formed. */
export function decompressBlock(start: usize, length: usize, out: usize, outLength: usize): bool {
  return decompress(start, length, out, outLength);
}
