// The page cache may forget any page, but never gives wrong bytes, and keeps the pages that are read most.

import { equal, ok } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { PageCache } from '../../../dist/engine/tree/page-cache.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';

const BUDGET = 1 << 20;
const PAGE = 4096;
/** About how many pages fit. */
const RING = BUDGET / PAGE;

/** Returns where the entry starts. */
function add(cache, tree, offset, bytes = Buffer.alloc(PAGE)) {
  const start = cache.claim(bytes.length);
  cache.bytes.array.set(bytes, start);
  cache.publish(tree, offset, start);
  return start;
}

const entryAt = (cache, start) => Buffer.from(cache.bytes.array.subarray(start, start + cache.lengthAt(start)));

/** Moves the front of the ring, and takes no slot of the table. */
function pass(cache, pages) {
  for (let count = 0; count < pages; count++) cache.claim(PAGE);
}

test.each(seeds(scaled(3, 30)))(
  'over many laps, a page or a position gives its own bytes or none (seed %i)',
  (seed) => {
    const random = new Random(seed);
    const budget = [1 << 14, 50_001, 1 << 17][seed % 3];
    const [cache, noise] = [new PageCache(budget), random.bytes(budget)];
    // Trees share their offsets, and some of those need all 32 bits.
    const pages = random.list(budget >> 10, (index) => {
      const [from, length] = [random.below(budget / 2), random.between(1, random.pick([40, 4000, budget / 9]))];
      const offset = (index >> 2) * PAGE + (index % 8 < 4 ? 0 : 2 ** 31);
      return { tree: index % 4, offset, bytes: noise.subarray(from, from + length), position: -Infinity };
    });
    const seen = { hits: 0, misses: 0, shortcuts: 0, addedBytes: 0 };
    for (let step = 0; step < 10_000; step++) {
      const page = pages[Math.floor(random.fraction() ** 2 * pages.length)];
      const young = cache.startIfYoung(page.position);
      if (young >= 0) {
        ok(entryAt(cache, young).equals(page.bytes), `step ${step}: by position`);
        seen.shortcuts++;
      }
      let start = cache.find(page.tree, page.offset);
      seen[start < 0 ? 'misses' : 'hits']++;
      if (start < 0) {
        start = add(cache, page.tree, page.offset, page.bytes);
        seen.addedBytes += page.bytes.length;
      }
      ok(entryAt(cache, start).equals(page.bytes), `step ${step}: by name`);
      page.position = cache.positionOf(start);
      equal(cache.startIfYoung(page.position), start, `step ${step}: what was just found is young`);
    }
    expect([cache.hits, cache.misses]).toEqual([seen.hits, seen.misses]);
    expect(Math.min(seen.hits, seen.shortcuts)).toBeGreaterThan(1000);
    expect(seen.addedBytes / budget).toBeGreaterThan(50);
  },
);

test('a new cache holds nothing, not even the page whose name is all zeros', () => {
  expect(new PageCache(BUDGET).find(0, 0)).toBe(-1);
});

describe('the budget', () => {
  test.each([1 << 17, 1_000_000, 1 << 24])('of %i bytes covers the ring and its table, and never grows', (budget) => {
    const cache = new PageCache(budget);
    const { buffer } = cache.bytes.array;
    pass(cache, (3 * budget) / PAGE);
    expect(cache.bytes.array.buffer).toBe(buffer);
    // The table has up to two slots of 16 bytes for each 2 KiB. The ring ends in a little padding.
    expect(buffer.byteLength + budget / 64).toBeLessThanOrEqual(budget + 64);
  });

  test('is not passed by an entry that ends just beyond the ring', () => {
    const [cache, random] = [new PageCache(4096), new Random(1)];
    const ends = random.list(20_000, () => random.between(1, 20)).map((length) => cache.claim(length) + length);
    expect(Math.max(...ends)).toBe(cache.bytes.capacity);
  });

  test('is nearly all used for pages, and for the newest', () => {
    const cache = new PageCache(BUDGET);
    const offsets = Array.from({ length: 4 * RING }, (_, index) => index * PAGE);
    const positions = offsets.map((offset) => cache.positionOf(add(cache, 1, offset)));
    const young = offsets.filter((_, index) => cache.startIfYoung(positions[index]) >= 0);
    expect(young).toEqual(offsets.slice(-young.length));
    expect(young.filter((offset) => cache.find(1, offset) >= 0).length).toBeGreaterThan(0.8 * RING);
    expect(offsets.slice(0, -RING).filter((offset) => cache.find(1, offset) >= 0)).toEqual([]);
  });

  test('has no room for an entry of an eighth of it', () => {
    const cache = new PageCache(BUDGET);
    expect([PAGE, BUDGET / 9, BUDGET / 8, 2 * BUDGET].map(cache.admits, cache)).toEqual([true, true, false, false]);
  });
});

describe('an entry', () => {
  test('that is read now and then outlasts many laps, and one that is not goes in the first', () => {
    const [cache, bytes] = [new PageCache(BUDGET), new Random(1).bytes(PAGE)];
    add(cache, 1, 0, bytes);
    add(cache, 2, 0, bytes);
    const starts = new Set();
    for (let read = 0; read < 160; read++) {
      pass(cache, RING / 16);
      const start = cache.find(1, 0);
      ok(start >= 0 && entryAt(cache, start).equals(bytes), `read ${read}`);
      starts.add(start);
      if (read === 16) expect(cache.find(2, 0)).toBe(-1);
    }
    // It is copied about once a lap, not at every hit.
    expect(starts.size).toBeLessThan(14);
  });

  test('loses its shortcut when it is due to be renewed, so that the reader comes back to find', () => {
    const cache = new PageCache(BUDGET);
    pass(cache, RING / 2);
    const start = add(cache, 1, 0);
    const position = cache.positionOf(start);
    pass(cache, 0.8 * RING);
    expect([cache.startIfYoung(position), cache.positionOf(start), cache.find(1, 0)]).toEqual([start, position, start]);
    pass(cache, 0.1 * RING);
    expect(cache.startIfYoung(position)).toBe(-1);
    const renewed = cache.find(1, 0);
    expect([-1, start]).not.toContain(renewed);
    expect(cache.startIfYoung(cache.positionOf(renewed))).toBe(renewed);
  });

  test('is not found until it is published', () => {
    const cache = new PageCache(BUDGET);
    const start = cache.claim(PAGE);
    expect(cache.find(1, 0)).toBe(-1);
    cache.publish(1, 0, start);
    expect(cache.find(1, 0)).toBe(start);
  });
});

describe('a leaf', () => {
  test('gets in at its first miss while there is room, and then at its second', () => {
    const cache = new PageCache(BUDGET);
    pass(cache, 0.8 * RING);
    expect(cache.isWorthKeeping(1, PAGE)).toBe(true);
    pass(cache, 0.1 * RING);
    expect([1, 1, 2].map((tree) => cache.isWorthKeeping(tree, PAGE))).toEqual([false, true, false]);
  });

  /** Half of the reads go to leaves that would fill half of the cache, and the others all over a large store. */
  function readSkewed(isKept) {
    const [cache, random, bytes] = [new PageCache(BUDGET), new Random(1), Buffer.alloc(PAGE)];
    const reads = 40_000;
    let copies = 0;
    for (let read = 0; read < reads; read++) {
      const offset = PAGE * random.below(random.chance(0.5) ? RING / 2 : 1000 * RING);
      if (cache.find(1, offset) >= 0 || !isKept(cache, offset)) continue;
      add(cache, 1, offset, bytes);
      copies++;
    }
    return { hitRate: cache.hits / reads, copyRate: copies / reads };
  }

  test('that must miss twice leaves the hot ones in: nearly all of them hit, with a fraction of the copying', () => {
    const choosy = readSkewed((cache, offset) => cache.isWorthKeeping(1, offset));
    const open = readSkewed(() => true);
    expect(choosy.hitRate).toBeGreaterThan(Math.max(0.45, 1.3 * open.hitRate));
    expect(choosy.copyRate).toBeLessThan(open.copyRate / 20);
  });
});
