// Damage to the files of a store that was closed cleanly.

import { appendFileSync, copyFileSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import CRC32 from 'crc-32';
import { mergeStores, open, verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { flipBit } from '../../support/damage.js';
import { numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import {
  codeOf,
  failureOf,
  filesIn,
  fingerprint,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
} from '../../support/stores.js';

const SMALL = { memoryBytes: 1 << 20, mergeFactor: 50 };

/** Two runs, the upper with deletes and deltas, so that losing any record changes the rows. */
function layeredStore(count) {
  return makeStore(async (db) => {
    for (let index = 0; index < count; index++) db.put(numbered(index), index * 1001);
    await db.optimize();
    for (let index = 0; index < count; index += 7) db[index % 2 ? 'delete' : 'delta'](numbered(index), 1);
  }, SMALL);
}

async function readEveryWay(path, keys) {
  const db = await open(path, { ...SMALL, readOnly: true });
  try {
    return JSON.stringify([[...db.range()], [...db.keys({ reverse: true, offset: 9 })], db.getMany(keys), db.count()]);
  } finally {
    await db.close();
  }
}

/** Applies each of the damages in turn to each file, and undoes it. */
async function expectRightRowsOrCorruption(damagesOf) {
  const path = await layeredStore(600);
  const keys = Array.from({ length: 60 }, (_, index) => numbered(index * 11));
  const expected = await readEveryWay(path, keys);
  let refusals = 0;
  for (const file of filesIn(path).filter((name) => basename(name) !== 'LOCK')) {
    const sound = readFileSync(file);
    for (const damage of damagesOf(file, sound.length)) {
      damage();
      const outcome = await readEveryWay(path, keys).catch((error) => error);
      if (outcome !== expected) {
        refusals++;
        expect(outcome).toMatchObject({ code: 'RUNFOLD_CORRUPTION', offset: expect.any(Number) });
        expect(outcome.file).toMatch(file.endsWith('.manifest') ? /manifest$/ : file);
      }
      expect((await verify(path)).ok).toBe(false);
      writeFileSync(file, sound);
    }
  }
  return refusals;
}

describe('a closed store gives the right rows or a corruption error, and fails verify', () => {
  test('with a bit flipped in any byte', async () => {
    const random = new Random(1);
    const refusals = await expectRightRowsOrCorruption((file, size) =>
      random
        .list(size, (offset) => offset)
        .filter((offset) => offset < 40 || offset > size - 60 || random.chance(scaled(0.02, 0.1)))
        .map((offset) => () => flipBit(file, offset, random.below(8))),
    );
    expect(refusals).toBeGreaterThan(scaled(300, 500));
  });

  test('with any file cut short', async () => {
    const random = new Random(2);
    const refusals = await expectRightRowsOrCorruption((file, size) =>
      (size === 0 ? [] : [0, 1, size - 1, ...random.list(30, () => random.below(size))]).map(
        (length) => () => truncateSync(file, length),
      ),
    );
    expect(refusals).toBe(3 * 33);
  });

  test('with any file missing', async () => {
    expect(await expectRightRowsOrCorruption((file) => [() => rmSync(file)])).toBe(4);
  });

  test('with a tree zeroed, grown, or replaced by another', async () => {
    const [other] = filesIn(await layeredStore(601), '.tree');
    const refusals = await expectRightRowsOrCorruption((file, size) =>
      file.endsWith('.tree')
        ? [
            () => writeFileSync(file, Buffer.alloc(size)),
            () => appendFileSync(file, 'more'),
            () => copyFileSync(other, file),
          ]
        : [],
    );
    expect(refusals).toBe(4);
  });
});

test('a flipped byte in the middle of a tree fails scans, merges and copies by name, and no input goes', async () => {
  const path = await layeredStore(20_000);
  const [file] = filesIn(path, '.tree');
  flipBit(file, statSync(file).size >> 1);
  const before = fingerprint(path).filter(([name]) => name.endsWith('.tree'));
  const error = { code: 'RUNFOLD_CORRUPTION', file, message: expect.stringContaining(file) };

  expect(await failureOf(() => mergeStores([path], freshPath()))).toMatchObject(error);
  expect(await failureOf(async () => (await openStore()).ingest(path))).toMatchObject(error);
  const db = await openStore({ workers: 1 }, path);
  const events = [];
  db.on('backgroundError', (event) => events.push(event));
  expect(await failureOf(() => [...db.range()])).toMatchObject(error);
  expect(await failureOf(() => [...db.keys({ reverse: true })])).toMatchObject(error);
  expect(await failureOf(() => db.checkpoint(freshPath()))).toMatchObject(error);
  expect(await failureOf(() => db.optimize())).toMatchObject(error);
  expect(events).toMatchObject([{ error, fatal: true }]);
  expect(db.get(numbered(1))).toBe(1001);
  await db.close().catch(() => {});
  expect(fingerprint(path)).toEqual(expect.arrayContaining(before));
});

test.each([['tree'], ['wal']])('with no manifest, a folder that holds a %s is never taken for empty', async (kind) => {
  const path = await layeredStore(100);
  for (const file of filesIn(path)) if (!file.endsWith(kind) && !file.endsWith('LOCK')) rmSync(file);
  const before = fingerprint(path);
  expect(await codeOf(() => open(path))).toBe('RUNFOLD_CORRUPTION');
  expect(fingerprint(path)).toEqual(before);
});

test('a store in a newer format is refused as such, and left alone', async () => {
  const path = await layeredStore(100);
  const [manifest] = filesIn(path, '.manifest');
  const bytes = readFileSync(manifest);
  bytes.writeUint32LE(3, 8);
  bytes.writeInt32LE(CRC32.buf(bytes.subarray(4)));
  writeFileSync(manifest, bytes);
  const before = fingerprint(path);
  for (const call of [open, rowsAt, verify, () => mergeStores([path], freshPath())]) {
    expect(await codeOf(() => call(path))).toBe('RUNFOLD_UNSUPPORTED_VERSION');
  }
  expect(fingerprint(path)).toEqual(before);
});
