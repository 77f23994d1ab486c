// The adapter shares no memory with its caller, and ignores no snapshot.

import { RunfoldLevel } from 'runfold/level';
import { expect, onTestFinished, test } from 'vitest';
import { codeOf, freshPath } from '../../support/stores.js';

async function openLevel(options) {
  const db = new RunfoldLevel(freshPath(), { workers: 0, ...options });
  onTestFinished(() => db.close());
  await db.open();
  return db;
}

test.each(['buffer', 'view'])('each key and value that is read as a %s has its own exact memory', async (encoding) => {
  const db = await openLevel();
  const options = { keyEncoding: encoding, valueEncoding: encoding };
  await db.put('text', 'twelve bytes');
  await db.put('bytes', Buffer.from('twelve bytes'), options);
  await db.put('empty', '');
  for (const _ of ['in the memtable', 'in a tree']) {
    const all = [
      await db.get('text', options),
      db.getSync('bytes', options),
      await db.getMany(['text', 'text', 'bytes', 'empty'], options),
      await db.iterator(options).all(),
    ].flat(2);
    expect(all.map((bytes) => bytes.buffer.byteLength)).toEqual(all.map((bytes) => bytes.length));
    expect(new Set(all.map((bytes) => bytes.buffer)).size).toBe(all.length);
    await db.store.flush();
  }
});

test('any view stands for its bytes', async () => {
  const db = await openLevel({ keyEncoding: 'view', valueEncoding: 'view' });
  const [key, value] = [Uint16Array.of(0x0101), Float32Array.of(1.5, 2.5)];
  await db.put(Uint8Array.of(1, 0), Uint8Array.of(0));
  expect(await db.keys({ gte: key }).all()).toEqual([]);
  await db.put(key, value);
  expect(new Float32Array((await db.get(Uint8Array.of(1, 1))).buffer)).toEqual(value);
});

test('a key stays its own when the value uses another database', async () => {
  const [db, other] = [await openLevel(), await openLevel()];
  const value = Object.defineProperty(Buffer.from('v'), 'length', { get: () => other.getSync('zzz') ?? 1 });
  await db.put('key', value, { valueEncoding: 'buffer' });
  expect(await db.keys().all()).toEqual(['key']);
});

test('a bound that is refused leaves the database fit to close', async () => {
  const db = await openLevel();
  for (const name of ['iterator', 'keys', 'values']) {
    expect(await codeOf(() => db[name]({ gt: 'x'.repeat(20_000) }))).toBe('LEVEL_INVALID_KEY');
  }
  await db.close();
});

test("a snapshot that is not the database's own is refused", async () => {
  const [db, other] = [await openLevel(), await openLevel()];
  await db.put('a', '1');
  for (const snapshot of [other.snapshot(), { ref() {}, unref() {} }]) {
    for (const call of [
      () => db.get('a', { snapshot }),
      () => db.hasMany(['a'], { snapshot }),
      () => db.keys({ snapshot }).all(),
      () => db.clear({ snapshot }),
    ]) {
      expect(await codeOf(call)).toBe('LEVEL_SNAPSHOT_NOT_OPEN');
    }
  }
  expect(await db.get('a')).toBe('1');
});
