// The kernel's LZ4 against another implementation of the format.

import { equal, ok } from 'node:assert';
import { compressSync, uncompressSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { Kernel } from '../../../dist/engine/kernel/kernel.js';
import { MAX_INLINE_BYTES, WRITER_BYTES } from '../../../dist/engine/kernel/protocol.js';
import { Random } from '../../support/random.js';
import { scaled } from '../../support/scale.js';

const { calls, bytes } = new Kernel(WRITER_BYTES + (1 << 20));
const memory = bytes.array;
calls.beginWriter(false);
calls.beginTree(4096);
const [IN, OUT] = [calls.unused(), calls.unused() + (1 << 18)];
/** The kernel's loops may write this far past the end. */
const OVERRUN = 16;

function compress(input) {
  memory.set(input, calls.blockAt());
  const length = calls.compressBlock(input.length);
  return Buffer.from(memory.subarray(calls.compressed(), calls.compressed() + length));
}

/** Undefined if the block is refused. Either way, nothing around the output may change. */
function decompress(block, length) {
  memory.set(block, IN);
  memory.fill(0xaa, OUT - 64, OUT + length + OVERRUN + 64);
  const isSound = calls.decompressBlock(IN, block.length, OUT, length);
  for (const at of [OUT - 64, OUT + length + OVERRUN]) ok(memory.subarray(at, at + 64).every((byte) => byte === 0xaa));
  return isSound ? memory.subarray(OUT, OUT + length) : undefined;
}

function withLength(block, length) {
  const sized = Buffer.concat([Buffer.alloc(4), block]);
  sized.writeUint32LE(length);
  return sized;
}

const NOISE = new Random(1).bytes(1 << 17);
/** Where a length needs another byte, where a block is too short for a match, and where a distance no longer fits. */
const EDGES = [1, 4, 5, 12, 13, 14, 15, 16, 18, 19, 20, 269, 270, 271, 273, 274, 275, 525, 4096, 65_535, 65_536];

/** Literals and repeats, of lengths and at distances that lie on the edges. */
function anyInput(random, length) {
  const input = Buffer.alloc(length);
  for (let at = 0; at < length; ) {
    const end = Math.min(at + random.pick(EDGES.slice(0, -3)), length);
    const distance = random.chance(0.5) ? random.between(1, 20) : random.pick(EDGES);
    const from = random.below(1 << 16);
    if (distance > at || random.chance(0.3)) at += NOISE.copy(input, at, from, from + end - at);
    else for (; at < end; at++) input[at] = input[at - distance];
  }
  return input;
}

function* inputs() {
  const random = new Random(2);
  const lengths = [...random.list(300, (index) => index + 1), ...EDGES, MAX_INLINE_BYTES + 20 * 1024];
  for (const length of lengths) yield* [Buffer.alloc(length), NOISE.subarray(0, length), anyInput(random, length)];
  for (let count = scaled(100, 3000); count > 0; count--) yield anyInput(random, random.between(1, 9000));
  for (const distance of [65_534, 65_535, 65_536, 65_537]) {
    yield Buffer.concat([NOISE.subarray(0, 40), Buffer.alloc(distance - 40), NOISE.subarray(0, 80)]);
  }
}

test('each side decodes what the other wrote, and the kernel compresses about as well', () => {
  const total = { ours: 0, theirs: 0 };
  for (const input of inputs()) {
    const [ours, theirs] = [compress(input), compressSync(input).subarray(4)];
    ok(uncompressSync(withLength(ours, input.length)).equals(input), `ours, of ${input.length} bytes`);
    for (const block of [ours, theirs]) ok(decompress(block, input.length)?.equals(input), `${input.length} bytes`);
    total.ours += ours.length;
    total.theirs += theirs.length;
  }
  expect(total.ours / total.theirs).toBeLessThan(1.1);
});

test('a block that is cut short, or is given another length, is refused', () => {
  const input = anyInput(new Random(3), 3000);
  const block = compress(input);
  for (let cut = 0; cut < block.length; cut++) equal(decompress(block.subarray(0, cut), input.length), undefined);
  expect([0, 2999, 3001, 9000].filter((length) => decompress(block, length))).toEqual([]);
});

test('a changed block is refused, or decodes as it does on the other side', () => {
  const random = new Random(4);
  const seen = { refused: 0, decoded: 0 };
  for (let count = scaled(2000, 50_000); count > 0; count--) {
    const length = random.between(20, 600);
    const block = compress(anyInput(random, length));
    block[random.below(block.length)] = random.pick([0, 0x0f, 0xf0, 0xff, random.below(256)]);
    const decoded = decompress(block, length);
    seen[decoded ? 'decoded' : 'refused']++;
    if (decoded) ok(uncompressSync(withLength(block, length)).equals(decoded));
  }
  expect(Math.min(seen.refused, seen.decoded)).toBeGreaterThan(100);
});
