// Values that lie in pages of their own, apart from the keys.

import { readFileSync, writeFileSync } from 'node:fs';
import CRC32 from 'crc-32';
import { mergeStores, repair, verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { copyOf, flipBit, sameFileIn } from '../../support/damage.js';
import { bytesReadBy } from '../../support/disk-reads.js';
import { numbered } from '../../support/keys.js';
import { LEAF_VALUE_BYTES, noiseOf, PAGE, pagesOf } from '../../support/large-values.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { numberedRows, putAll, thrownBy, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { codeOf, filesIn, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';

const CONCAT = { ...UNMERGED, operator: 'concat' };
const join = (older, newer) => Buffer.concat([older, newer]);

function expectHolds(db, model) {
  const rows = model.range();
  expectRows([...db.range()], rows);
  expectRows([...db.range({ reverse: true })], rows.toReversed());
  expectRows(
    rows.map(([key]) => [key, db.get(key)]),
    rows,
  );
  expectRows([...db.range({ offset: 7, limit: 2 })], rows.slice(7, 9));
  expect([db.count(), [...db.keys()]]).toEqual([rows.length, rows.map(([key]) => key)]);
}

describe('are not read', () => {
  const VALUE_BYTES = 200_000;
  const rows = numberedRows(40, (index) => (index % 2 === 0 ? index : noiseOf(VALUE_BYTES, index)));
  const READS = {
    "a neighbour's get": (db) => rows.filter((_, index) => index % 2 === 0).map(([key]) => db.get(key)),
    has: (db) => rows.map(([key]) => db.has(key)),
    keys: (db) => [...db.keys()],
    'keys in reverse': (db) => [...db.keys({ reverse: true })],
    count: (db) => db.count({ gt: numbered(3) }),
    offset: (db) => [...db.range({ offset: 30, limit: 1 })],
    'a scan that ends before one': (db) => [...db.range({ gte: numbered(4), lt: numbered(5) })],
  };

  test.each(Object.keys(READS))('by %s', async (name) => {
    for (const runs of [1, 2]) {
      const path = await makeStore(async (db) => {
        for (let run = 0; run < runs; run++) await putAll(db, rows).then(() => db.flush());
      }, UNMERGED);
      const db = await openStore({ readOnly: true }, path);
      expect(bytesReadBy(() => READS[name](db))).toBeLessThan(VALUE_BYTES / 2);
      expect(bytesReadBy(() => db.get(numbered(1)))).toBeGreaterThan(VALUE_BYTES);
    }
  });

  test('where newer records hide them', async () => {
    const db = await openStore(UNMERGED);
    await putAll(db, rows);
    await db.flush();
    for (const [index, [key]] of rows.entries()) await (index % 4 === 1 ? db.delete(key) : db.put(key, 0));
    expect(bytesReadBy(() => [...db.range()])).toBeLessThan(VALUE_BYTES / 2);
  });
});

test('a merge copies them as they are stored, though the keys of its runs alternate', async () => {
  const db = await openStore(UNMERGED);
  const rows = numberedRows(60, (index) => noiseOf(10_000, index).toString('hex').repeat(2));
  for (const side of [0, 1]) {
    await putAll(
      db,
      rows.filter((_, index) => index % 2 === side),
    );
    await db.flush();
  }
  const { diskBytes } = db.stats();
  await db.optimize();
  expect(db.stats().depth).toBe(1);
  expect(db.stats().skippedBytes).toBeGreaterThan(0.9 * diskBytes);
  expect(db.stats().mergedBytes).toBeLessThan(0.1 * diskBytes);
  expectRows([...db.range()], rows);
});

test.each(['lz4', 'none'])('every length around the limits comes back, with compression %s', async (compression) => {
  const lengths = [LEAF_VALUE_BYTES, 65_536].flatMap((limit) => seeds(12).map((step) => limit - 8 + step));
  const values = lengths.flatMap((length) => [noiseOf(length, length), Buffer.alloc(length, length)]);
  const [db, model] = [await openStore({ compression }), new Model(numberedRows(values.length, (at) => values[at]))];
  for (const step of ['sync', 'flush', 'optimize']) {
    await putAll(db, model.range());
    await db[step]();
    expectHolds(db, model);
  }
});

describe.each(seeds(scaled(1, 10)))('under every tag (seed %i)', (seed) => {
  const METHODS = ['put', 'insert', 'delta', 'delete'];

  /** Three runs. In the middle one each key has two writes, so that INSERT and DELTA make BOTH. */
  async function fill(db, model, random) {
    // Two of 1,100 bytes are large only together.
    const length = () => (random.chance(0.02) ? 70_000 : random.pick([5, 1100, 2500, 2500]));
    for (const shifts of [[0], [2, 4], [6]]) {
      for (let index = 0; index < 256; index++) {
        for (const shift of shifts) {
          const method = METHODS[(index >> shift) & 3];
          const value = random.chance(0.5) ? noiseOf(length(), random.below(1e6)) : Buffer.alloc(length(), index);
          for (const target of [db, model]) target[method](numbered(index), ...(method === 'delete' ? [] : [value]));
        }
      }
      await db.flush();
    }
  }

  test('they are read, copied to a checkpoint, repaired and merged', async () => {
    const [path, copy, repaired, model] = [freshPath(), freshPath(), freshPath(), new Model([], join)];
    const db = await openStore({ ...CONCAT, fanIn: 2 }, path);
    await fill(db, model, new Random(seed));
    expect(db.stats().depth).toBe(3);
    expectHolds(db, model);
    await db.checkpoint(copy);
    expectRows(await rowsAt(copy), model.range());
    expect((await repair(copy, repaired, { workers: 0 })).suspect).toEqual([]);
    expectRows(await rowsAt(repaired), model.range());
    await db.optimize({ gte: numbered(100), lt: numbered(180) });
    expectHolds(db, model);
    await db.optimize();
    expectHolds(db, model);
    expect([await verify(path), await verify(copy)]).toEqual(Array(2).fill({ ok: true, damage: [] }));
  });

  test.each(METHODS)('a store of them is taken in as %s', async (as) => {
    const [random, models] = [new Random(seed), [new Model([], join), new Model([], join)]];
    const paths = [];
    for (const model of models) paths.push(await makeStore((db) => fill(db, model, random), CONCAT));
    const [expected, merged] = [models[0], freshPath()];
    for (const row of models[1].range()) expected[as](...row);
    if (as !== 'delete') {
      await mergeStores(paths, merged, { as, workers: 0 });
      expectRows(await rowsAt(merged), expected.range());
    }
    const db = await openStore(CONCAT, paths[0]);
    await db.ingest(paths[1], { as });
    expectHolds(db, expected);
    await db.optimize();
    expectHolds(db, expected);
  });
});

describe('damage', () => {
  const rows = numberedRows(600, (index) => (index % 3 === 0 ? noiseOf(3000, index) : index));
  const without = (lost) => rows.filter(([key]) => !lost.includes(key));
  /** A page's place, as a reference has it. */
  const bytesOf = ({ offset, length }) => Buffer.from(Uint32Array.of(offset, length).buffer);

  async function soundStore() {
    const path = await makeStore((db) => putAll(db, rows).then(() => db.optimize()), { compression: 'none' });
    const [file] = filesIn(path, '.tree');
    return { path, file, ...pagesOf(file) };
  }

  /** Changes a page and gives it the checksum that goes with that, as a bug in a writer would. */
  function rewrite(file, { offset, length }, change) {
    const bytes = readFileSync(file);
    const page = bytes.subarray(offset, offset + length);
    change(page);
    page.writeInt32LE(CRC32.buf(page.subarray(4)));
    writeFileSync(file, bytes);
  }

  /** Returns the keys that `get` reports damage for. Whatever any read gives must be right. */
  async function unreadableIn(path) {
    const db = await openStore({ readOnly: true }, path);
    const fails = (read) => {
      try {
        read();
        return false;
      } catch (error) {
        if (error.code !== 'RUNFOLD_CORRUPTION') throw error;
        return true;
      }
    };
    for (const reverse of [false, true]) {
      const found = [];
      const isCut = fails(() => {
        for (const row of db.range({ reverse })) found.push(row);
      });
      expectRows(found, (reverse ? rows.toReversed() : rows).slice(0, isCut ? found.length : undefined));
    }
    const lost = rows.filter((row) => fails(() => expectRows([[row[0], db.get(row[0])]], [row])));
    await db.close();
    return lost.map(([key]) => key);
  }

  /** Returns the keys that are lost, and those that are suspect. */
  async function repaired(path) {
    const output = freshPath();
    const { suspect } = await repair(path, output, { workers: 0 });
    const saved = await rowsAt(output);
    const savedKeys = new Set(saved.map(([key]) => key));
    const lost = rows.map(([key]) => key).filter((key) => !savedKeys.has(key));
    expectRows(saved, without(lost));
    return { lost, suspect: suspect.flatMap((bounds) => new Model(rows).range(bounds).map(([key]) => key)) };
  }

  test.each([
    ['checksum', 0],
    ['offset', 4],
    ['length', 8],
    ['link', PAGE.nextAt],
    ['body', 1000],
  ])('to the %s of a value page costs that key alone', async (_, at) => {
    const sound = await soundStore();
    const afterLeaf = sound.values.findIndex(({ offset }) => offset > sound.leaves[1].offset);
    for (const index of scaled([0, afterLeaf], [0, 1, afterLeaf - 1, afterLeaf, sound.values.length - 1])) {
      const [path, key, { offset }] = [copyOf(sound.path), numbered(3 * index), sound.values[index]];
      const file = sameFileIn(path, sound.file);
      flipBit(file, offset + at);
      expect(await unreadableIn(path)).toEqual([key]);
      expect((await verify(path)).damage).toMatchObject([{ file, offset }]);
      expect(await repaired(path)).toEqual({ lost: [key], suspect: [key] });
    }
  });

  test('to a value page leaves its key to be listed and deleted, and then the store is sound', async () => {
    const { path, file, values } = await soundStore();
    flipBit(file, values[5].offset + 100);
    const [db, key] = [await openStore({}, path), numbered(15)];
    expect([db.has(key), db.count(), [...db.keys()].length]).toEqual([true, 600, 600]);
    expect(thrownBy(() => db.get(key))).toMatchObject({ code: 'RUNFOLD_CORRUPTION', file });
    await db.delete(key);
    await db.optimize();
    expectRows([...db.range()], without([key]));
    expect((await verify(path)).ok).toBe(true);
  });

  test('to a value page is not copied by a merge', async () => {
    const { path, file, values } = await soundStore();
    flipBit(file, values[5].offset + 100);
    expect(await codeOf(() => mergeStores([path, path], freshPath(), { workers: 0 }))).toBe('RUNFOLD_CORRUPTION');
  });

  test('that leaves another sound value in the place of one is noticed', async () => {
    const { path, file, values } = await soundStore();
    rewrite(file, values[5], (page) => page.fill(7, 100, 200));
    expect(await unreadableIn(path)).toEqual([numbered(15)]);
    expect((await verify(path)).ok).toBe(false);
    expect(await repaired(path)).toEqual({ lost: [numbered(15)], suspect: [numbered(15)] });
  });

  test('to a far link costs the keys of its leaf, and no others', async () => {
    const sound = await soundStore();
    for (const leaf of [sound.leaves[0], sound.leaves[1], sound.leaves.at(-1)]) {
      expect(leaf.previous).toBeGreaterThanOrEqual(PAGE.far);
      const path = copyOf(sound.path);
      flipBit(sameFileIn(path, sound.file), leaf.offset + PAGE.previousAt);
      const lost = await unreadableIn(path);
      expect(lost.length).toBeGreaterThan(0);
      expect((await verify(path)).damage).toMatchObject([{ offset: leaf.offset }]);
      expect(await repaired(path)).toEqual({ lost, suspect: lost });
    }
  });

  test.each(['previous', 'next'])('a far link to the %s leaf that leads astray gives no wrong row', async (side) => {
    const sound = await soundStore();
    const leaf = sound.leaves[2];
    const toValue = side === 'next' ? leaf.length : sound.values[0].length;
    for (const distance of [1, toValue, 2 ** 30, 2 ** 31 - 1]) {
      const path = copyOf(sound.path);
      rewrite(sameFileIn(path, sound.file), leaf, (page) => page.writeUint32LE(PAGE.far + distance, PAGE[`${side}At`]));
      expect(await unreadableIn(path)).toEqual([]);
      expect((await verify(path)).ok).toBe(false);
    }
  });

  test.each([
    ['another value', ({ values }) => values[2]],
    ['a value that is in the cache', ({ values }) => values[0]],
    ['its own leaf', ({ leaves }) => leaves[0]],
    ['no bytes', ({ values }) => ({ ...values[1], length: 0 })],
    ['more bytes than the file has', ({ values }) => ({ ...values[1], length: 2 ** 32 - 1 })],
    ['a place past the end', ({ values }) => ({ ...values[1], offset: 2 ** 32 - 1 })],
  ])('a reference to %s costs that key alone', async (_, wrongPlace) => {
    const { path, file, ...pages } = await soundStore();
    rewrite(file, pages.leaves[0], (page) =>
      page.set(bytesOf(wrongPlace(pages)), page.indexOf(bytesOf(pages.values[1]))),
    );
    expect((await verify(path)).ok).toBe(false);
    expect(await repaired(path)).toEqual({ lost: [numbered(3)], suspect: [numbered(3)] });
    expect(await unreadableIn(path)).toEqual([numbered(3)]);
  });

  test('a reference with an unknown tag is reported', async () => {
    const sound = await soundStore();
    const place = bytesOf(sound.values[1]);
    for (const tag of [7, 255]) {
      const path = copyOf(sound.path);
      rewrite(sameFileIn(path, sound.file), sound.leaves[0], (page) => page.writeUint8(tag, page.indexOf(place) - 1));
      expect(await unreadableIn(path)).toContain(numbered(3));
      expect((await repaired(path)).suspect).toContain(numbered(3));
    }
  });
});
