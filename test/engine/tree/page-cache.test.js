// The page cache may forget any page, but never gives wrong bytes, and keeps the pages that are read most.

import { ok } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { Kernel } from '../../../dist/engine/kernel/kernel.js';
import { BLOCK_CAPACITY, FIND_LEAF, PAGE_NEEDED } from '../../../dist/engine/kernel/protocol.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';

const BUDGET = 1 << 20;
const PAGE = 4096;
/** About how many pages fit. */
const RING = BUDGET / PAGE;
/** The fields that come before a page's body. */
const HEADER = 16;
/** The height of a tree whose root is a leaf, and of one whose root is not. */
const [LEAF, INNER] = [0, 1];

/** Drives the cache with searches that get no further than their root, because it is said to have no entries. */
class Cache {
  constructor(budget) {
    const { calls, bytes } = new Kernel(budget);
    Object.assign(this, { calls, memory: bytes.array });
    calls.beginSearches(budget);
    this.end = calls.unused();
    this.spare = calls.makeRoomForPage(BLOCK_CAPACITY + 1, 0, 0);
  }

  /** Where a page's body is, or 0. */
  find(tree, offset, height = INNER) {
    const { calls } = this;
    return calls.beginSearch(FIND_LEAF, tree, offset, 0, height, 0) === PAGE_NEEDED ? 0 : calls.foundPage() + HEADER;
  }

  /** Hands over the page that just missed. Returns where it is kept, or 0. */
  supply(bytes = Buffer.alloc(PAGE)) {
    const body = this.calls.makeRoomForPage(bytes.length, 0, 0);
    this.memory.set(bytes.subarray(0, BLOCK_CAPACITY), body);
    this.calls.resumeSearch(0);
    return body === this.spare ? 0 : body;
  }

  read(tree, offset, bytes, height) {
    return this.find(tree, offset, height) || this.supply(bytes);
  }

  holds(body, bytes) {
    return body > 0 && this.memory.subarray(body, body + this.memory.readUint32LE(body - HEADER)).equals(bytes);
  }

  /** Moves the front of the ring, and takes no slot of the table. */
  pass(pages) {
    this.find(-1, -1);
    for (let count = 0; count < pages; count++) this.calls.makeRoomForPage(PAGE - HEADER, 0, 0);
  }
}

test.each(seeds(scaled(3, 30)))('over many laps, a page gives its own bytes or none (seed %i)', (seed) => {
  const random = new Random(seed);
  const budget = [1 << 14, 50_001, 1 << 17][seed % 3];
  const [cache, noise] = [new Cache(budget), random.bytes(budget)];
  // Trees share their offsets, and some of those need all 32 bits.
  const pages = random.list(budget >> 10, (index) => {
    const [from, length] = [random.below(budget / 2), random.between(1, random.pick([40, 1500, budget / 9]))];
    const offset = (index >> 2) * PAGE + (index % 8 < 4 ? 0 : 2 ** 31);
    return { tree: index % 4, offset, bytes: noise.subarray(from, from + length) };
  });
  const seen = { hits: 0, misses: 0, addedBytes: 0 };
  for (let step = 0; step < 10_000; step++) {
    const { tree, offset, bytes } = pages[Math.floor(random.fraction() ** 2 * pages.length)];
    const found = cache.find(tree, offset);
    seen[found === 0 ? 'misses' : 'hits']++;
    if (found === 0) seen.addedBytes += bytes.length;
    const body = found || cache.supply(bytes);
    ok(cache.holds(body, bytes), `step ${step}`);
    // Decompression runs a little past the end of a page.
    if (found === 0) cache.memory.fill(0xff, body + bytes.length, body + bytes.length + 16);
  }
  expect([cache.calls.cacheHits(), cache.calls.cacheMisses()]).toEqual([seen.hits, seen.misses]);
  expect(seen.hits).toBeGreaterThan(1000);
  expect(seen.addedBytes / budget).toBeGreaterThan(20);
});

test('a new cache holds nothing, not even the page whose name is all zeros', () => {
  expect(new Cache(BUDGET).find(0, 0)).toBe(0);
});

describe('the budget', () => {
  test.each([4096, 1 << 17, 1_000_000, 1 << 24])('of %i bytes covers the ring and its table', (budget) => {
    const [cache, random] = [new Cache(budget), new Random(1)];
    cache.find(1, 0);
    let [low, high] = [Infinity, 0];
    for (let claimed = 0; claimed < 3 * budget + 1e5; ) {
      const length = random.between(1, Math.min(budget / 200, PAGE));
      const body = cache.calls.makeRoomForPage(length, 0, 0);
      [low, high] = [Math.min(low, body - HEADER), Math.max(high, body + length)];
      claimed += length;
    }
    expect(high + 16).toBeLessThanOrEqual(cache.end);
    // The table has up to two slots of 16 bytes for each 2 KiB, and one at least.
    expect(high - low).toBeLessThanOrEqual(budget - budget / 128);
    expect(high - low).toBeGreaterThan(0.95 * budget);
  });

  test('is nearly all used for pages, and for the newest', () => {
    const cache = new Cache(BUDGET);
    const offsets = Array.from({ length: 4 * RING }, (_, index) => index * PAGE);
    for (const offset of offsets) cache.read(1, offset);
    expect(offsets.slice(0, -RING).filter((offset) => cache.find(1, offset))).toEqual([]);
    expect(offsets.reverse().filter((offset) => cache.find(1, offset)).length).toBeGreaterThan(0.8 * RING);
  });

  test('has no room for a page of an eighth of it, nor for an outsize one', () => {
    const keeps = (budget, length) => new Cache(budget).read(1, 0, Buffer.alloc(length)) > 0;
    expect([PAGE, 2 ** 19 / 9, 2 ** 19 / 8].map((length) => keeps(2 ** 19, length))).toEqual([true, true, false]);
    expect([BLOCK_CAPACITY, BLOCK_CAPACITY + 1].map((length) => keeps(2 ** 24, length))).toEqual([true, false]);
  });

  test('may be nothing', () => {
    const cache = new Cache(0);
    expect([cache.read(1, 0, Buffer.alloc(1)), cache.find(1, 0), cache.find(0, 0)]).toEqual([0, 0, 0]);
  });
});

describe('a page', () => {
  test('that is read now and then outlasts many laps, and one that is not goes in the first', () => {
    const [cache, bytes] = [new Cache(BUDGET), new Random(1).bytes(PAGE)];
    cache.read(1, 0, bytes);
    cache.read(2, 0, bytes);
    const places = new Set();
    for (let read = 0; read < 160; read++) {
      cache.pass(RING / 16);
      const body = cache.find(1, 0);
      ok(cache.holds(body, bytes), `read ${read}`);
      places.add(body);
      if (read === 16) expect(cache.find(2, 0)).toBe(0);
    }
    // It is copied about once a lap, not at every hit.
    expect(places.size).toBeLessThan(14);
  });

  test('is moved only near the end of its life, and with its links', () => {
    const cache = new Cache(BUDGET);
    cache.pass(RING / 2);
    cache.find(1, 0);
    const body = cache.calls.makeRoomForPage(PAGE, 11, 22);
    cache.calls.resumeSearch(0);
    cache.pass(0.8 * RING);
    expect(cache.find(1, 0)).toBe(body);
    cache.pass(0.1 * RING);
    const renewed = cache.find(1, 0);
    expect([0, body]).not.toContain(renewed);
    expect([0, 4, 8, 12].map((at) => cache.memory.readUint32LE(renewed - HEADER + at))).toEqual([PAGE, 0, 11, 22]);
  });

  test('whose body never came, because it did not decompress, is not found', () => {
    const cache = new Cache(BUDGET);
    cache.find(1, 0);
    cache.calls.makeRoomForPage(PAGE, 0, 0);
    expect(cache.find(1, 0)).toBe(0);
    const body = cache.supply();
    expect(cache.find(1, 0)).toBe(body);
  });
});

describe('a leaf', () => {
  test('gets in at its first miss while there is room, and then at its second', () => {
    const cache = new Cache(BUDGET);
    const isKept = (tree) => cache.read(tree, PAGE, undefined, LEAF) > 0;
    cache.pass(0.8 * RING);
    expect(isKept(3)).toBe(true);
    cache.pass(0.1 * RING);
    expect([1, 1, 2].map(isKept)).toEqual([false, true, false]);
  });

  /** Half of the reads go to pages that would fill half of the cache, and the others all over a large store. */
  function readSkewed(height) {
    const [cache, random, bytes] = [new Cache(BUDGET), new Random(1), Buffer.alloc(PAGE)];
    const reads = 40_000;
    let copies = 0;
    for (let read = 0; read < reads; read++) {
      const offset = PAGE * random.below(random.chance(0.5) ? RING / 2 : 1000 * RING);
      if (cache.find(1, offset, height) === 0 && cache.supply(bytes) > 0) copies++;
    }
    return { hitRate: cache.calls.cacheHits() / reads, copyRate: copies / reads };
  }

  test('that must miss twice leaves the hot ones in: nearly all of them hit, with a fraction of the copying', () => {
    const [choosy, open] = [readSkewed(LEAF), readSkewed(INNER)];
    expect(choosy.hitRate).toBeGreaterThan(Math.max(0.45, 1.3 * open.hitRate));
    expect(choosy.copyRate).toBeLessThan(open.copyRate / 20);
  });
});
