import { BLOCK_CAPACITY } from '../../protocol';
import { allocate, copy } from '../bytes';
import { decompress } from '../lz4';
import { Operator } from '../operator';

let inboxAt: usize = 0;
let operator = changetype<Operator>(0);

/** Forgets the last job. */
export function begin(): void {
  heap.reset();
  inboxAt = allocate(BLOCK_CAPACITY);
  operator = new Operator();
}

export function theOperator(): Operator {
  return operator;
}

/** The rules of the job's operator are in the inbox. Until this is called, it knows none. */
export function takeRules(length: usize): void {
  copy(operator.rules, inboxAt, length);
  operator.rulesEnd = operator.rules + length;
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
