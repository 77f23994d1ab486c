import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { repair, verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { DELETE, writeRecord } from '../../../dist/engine/codec/record.js';
import { Bytes } from '../../../dist/engine/util/bytes.js';
import { COMMIT, placeTrailer, seedOf, TRAILER_BYTES } from '../../../dist/engine/wal/format.js';
import { copyOf, flipBit } from '../../support/damage.js';
import { anyKey, numbered } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { codeOf, filesIn, fingerprint, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';

const OPTIONS = { workers: 0 };

function mergedStore(count = 30_000) {
  return makeStore(async (db) => {
    for (let index = 0; index < count; index++) db.put(numbered(index), index * 7919);
    await db.optimize();
  });
}

describe('verify', () => {
  test('passes a sound store, also while it is written, and reports progress', async () => {
    const path = await mergedStore();
    const db = await openStore({ memtableBytes: 8192, mergeFactor: 2 }, path);
    const progress = [];
    const verifying = verify(path, { onProgress: (each) => progress.push(each) });
    for (let index = 0; index < 3000; index++) db.delta(numbered(index * 10), 1);
    await db.optimize();
    expect(await verifying).toEqual({ ok: true, damage: [] });
    expect(progress.at(-1).bytes).toBe(progress[0].totalBytes);
    expect(progress.at(-1).bytes).toBeGreaterThan(100_000);
  });

  test('names each damaged page, with an offset at or just before the damage', async () => {
    const path = await mergedStore();
    const [file] = filesIn(path, '.tree');
    const places = [20_000, 90_000];
    for (const place of places) flipBit(file, place);
    const { damage } = await verify(path);
    expect(damage.map((each) => each.file)).toEqual([file, file]);
    expect(damage.map(({ offset }, index) => Math.floor((places[index] - offset) / 5000))).toEqual([0, 0]);
  });

  test('refuses what is no store, and can be aborted', async () => {
    expect(await codeOf(() => verify(freshPath()))).toBe('RUNFOLD_NOT_FOUND');
    expect(await codeOf(() => verify(freshPath(), { deep: true }))).toBe('RUNFOLD_INVALID_OPTION');
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    expect(await codeOf(async () => verify(await mergedStore(), options))).toBe('RUNFOLD_ABORTED');
  });
});

describe('repair', () => {
  test('loses one leaf to one flipped bit, names exactly its keys, and leaves the original alone', async () => {
    const path = await mergedStore();
    const rows = await rowsAt(path);
    flipBit(filesIn(path, '.tree')[0], 50_000);
    const before = fingerprint(path);
    const output = freshPath();
    const report = await repair(path, output);

    expect(report.suspect).toEqual([{ gt: expect.any(String), lt: expect.any(String) }]);
    const model = new Model(rows);
    model.deleteRange(report.suspect[0]);
    expect(await rowsAt(output)).toEqual(model.range());
    expect(report.rows).toBe(model.range().length);
    expect(30_000 - report.rows).toBeLessThan(600);
    expect(fingerprint(path)).toEqual(before);
    expect((await verify(output)).ok).toBe(true);
  });

  test.each([
    ['the footer is cut off', (file, size) => truncateSync(file, size - 10)],
    ['the footer is damaged', (file, size) => flipBit(file, size - 10)],
    ['the filter is damaged', (file, size) => flipBit(file, size - 100)],
  ])('saves every row when only %s', async (_, damage) => {
    const path = await mergedStore();
    const rows = await rowsAt(path);
    const [file] = filesIn(path, '.tree');
    damage(file, statSync(file).size);
    const output = freshPath();
    expect(await repair(path, output, OPTIONS)).toMatchObject({ rows: 30_000, suspect: [], damage: [{ file }] });
    expect(await rowsAt(output)).toEqual(rows);
  });

  const DAMAGES = [
    (random, file, size) => flipBit(file, random.below(size), random.below(8)),
    (random, file, size) => truncateSync(file, random.below(size)),
    (random, file, size) => {
      const start = random.below(size);
      writeFileSync(file, readFileSync(file).fill(random.below(2), start, Math.min(start + 9000, size)));
    },
    (_, file) => rmSync(file),
  ];

  test.each(seeds(scaled(2, 6)))('is right outside the ranges that it suspects (seed %i)', async (seed) => {
    const random = new Random(seed);
    const keys = random.list(5000, (index) => (seed % 2 ? anyKey(random) : index));
    const sound = await makeStore(
      async (db) => {
        for (let count = 0; count < 12_000; count++) {
          db[random.pick(['put', 'insert', 'delta', 'delete'])](random.pick(keys), random.below(1e9));
          if (count % 2500 === 0) await db.optimize({ gt: random.pick(keys) });
          if (count % 4000 === 0) db.deleteRange({ gt: 700 + count / 10, lt: 900 + count / 10 });
        }
      },
      { memtableBytes: 65536 },
    );
    const rows = await rowsAt(sound);
    for (const damage of DAMAGES) {
      const [path, output] = [copyOf(sound), freshPath()];
      const file = random.pick(filesIn(path, '.tree'));
      damage(random, file, statSync(file).size);
      const report = await repair(path, output, OPTIONS);
      const [expected, saved] = [new Model([...rows]), new Model(await rowsAt(output))];
      expect(report.damage[0].file).toBe(file);
      expect(report.suspect).not.toContainEqual({});
      for (const range of report.suspect) for (const model of [expected, saved]) model.deleteRange(range);
      expect(saved.range()).toEqual(expected.range());
    }
  });

  test('stacks the trees by age when the manifest is lost, and suspects every key', async () => {
    const path = await makeStore(
      async (db) => {
        for (let round = 0; round < 11; round++) {
          for (let index = 0; index < 300; index++) db.delta(index, `${round},`);
          await db.delete(round).then(() => db.flush());
        }
      },
      { operator: 'concat', mergeFactor: 3 },
    );
    const rows = await rowsAt(path);
    expect(filesIn(path, '.tree').length).toBeGreaterThan(1);
    rmSync(filesIn(path, '.manifest')[0]);
    const output = freshPath();
    expect(await repair(path, output, { operator: 'concat' })).toMatchObject({ suspect: [{}] });
    expect(await rowsAt(output)).toEqual(rows);
  });

  test('refuses an output that exists or lies in the store, and leaves nothing when aborted', async () => {
    const path = await mergedStore();
    expect(await codeOf(() => repair(path, path))).toBe('RUNFOLD_EXISTS');
    expect(await codeOf(() => repair(path, join(path, 'saved')))).toBe('RUNFOLD_INVALID_OPTION');
    expect(await codeOf(() => repair(path, freshPath(), { operator: 'max' }))).toBe('RUNFOLD_OPERATOR_MISMATCH');
    expect(existsSync(join(path, 'saved'))).toBe(false);

    const [output, controller] = [freshPath(), new AbortController()];
    const onProgress = ({ bytes }) => bytes > 0 && controller.abort();
    expect(await codeOf(() => repair(path, output, { signal: controller.signal, onProgress }))).toBe('RUNFOLD_ABORTED');
    expect(readdirSync(dirname(output))).toEqual([]);
  });
});

test.each([
  ['no key', Buffer.of(DELETE, 0, 0, 0, 0, 0, 0)],
  ['a key of no type', Buffer.of(DELETE, 1, 0, 0, 0, 0, 0, 0xfe)],
])('a log record with a sound checksum and %s is damage, and repair saves the other frames', async (_, record) => {
  const path = await makeStore((db) => db.batch().put('kept', 1).put('deleted', 2).commit());
  const [log] = filesIn(path, '.wal');
  const { salt } = JSON.parse(readFileSync(filesIn(path, '.manifest').at(-1)).subarray(12));
  const bytes = Bytes.allocate(0);
  let sum = 0;
  for (const write of [() => bytes.appendArray(record), () => writeRecord(bytes, DELETE, 'deleted')]) {
    const start = bytes.length;
    write();
    sum = placeTrailer(bytes, start, COMMIT, (seedOf(salt, Number.parseInt(basename(log), 10)) ^ sum) >>> 0);
    bytes.length += TRAILER_BYTES;
  }
  writeFileSync(log, bytes.slice(0, bytes.length));

  expect(await verify(path)).toMatchObject({ ok: false, damage: [{ file: log, offset: 0 }] });
  const output = freshPath();
  expect(await repair(path, output, OPTIONS)).toMatchObject({ rows: 1, suspect: [{}] });
  expect(await rowsAt(output)).toEqual([['kept', 1]]);
});
