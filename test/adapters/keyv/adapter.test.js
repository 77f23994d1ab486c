// The adapter alone: how it holds its store, and what it refuses.

import { pathToFileURL } from 'node:url';
import { open } from 'runfold';
import { KeyvRunfold } from 'runfold/keyv';
import { expect, test } from 'vitest';
import { codeOf, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';
import { adapterAt, entriesOf, SMALL } from './contract.js';

test('the last adapter of a folder closes its store', async () => {
  const path = freshPath();
  const [first, second] = [adapterAt(path), adapterAt(pathToFileURL(path))];
  await first.set('a', 'one');
  await first.disconnect();
  await first.disconnect();
  expect([await codeOf(() => first.get('a')), await second.get('a')]).toEqual(['RUNFOLD_CLOSED', 'one']);
  expect(await codeOf(() => open(path))).toBe('RUNFOLD_LOCKED');
  await second.disconnect();
  expect((await openStore({}, path)).get(['keyv', '', 'a'])).toBe('one');
});

test('calls that nobody awaits keep their order, through opening, closing and opening again', async () => {
  const path = freshPath();
  const first = adapterAt(path);
  const calls = [first.set('a', 1), first.clear(), first.setMany([{ key: 'b', value: 2 }]), first.delete('b')];
  calls.push(first.set('c', 3), first.disconnect());
  expect(await entriesOf(adapterAt(path))).toEqual([['c', 3]]);
  expect(await Promise.all(calls)).toEqual([true, undefined, [true], true, true, undefined]);
});

test('a folder that was locked is tried again', async () => {
  const path = freshPath();
  const [writer, adapter] = [await openStore({}, path), adapterAt(path)];
  expect(await codeOf(() => adapter.set('a', 1))).toBe('RUNFOLD_LOCKED');
  await writer.close();
  expect(await adapter.set('a', 1)).toBe(true);
});

test('a store that was given keeps its other rows, and stays open', async () => {
  const db = await openStore({ ttlMs: Infinity });
  await db.put('mine', 1);
  const adapter = new KeyvRunfold(db);
  await adapter.set('a', 2);
  await adapter.clear();
  await adapter.disconnect();
  expect([...db.range()]).toEqual([['mine', 1]]);
});

test('a folder keeps its default time to live, and one with rows does not get expiry by accident', async () => {
  const fill = (db) => db.put('mine', 1);
  const [expiring, plain] = [await makeStore(fill, { ttlMs: 60_000 }), await makeStore(fill)];
  const adapter = adapterAt(expiring);
  await adapter.set('a', 1);
  await adapter.disconnect();
  expect(await codeOf(() => adapterAt(plain).get('a'))).toBe('RUNFOLD_INVALID_OPTION');
  expect([(await openStore({}, expiring)).ttlMs, (await openStore({}, plain)).ttlMs]).toEqual([60_000, undefined]);
});

test('an iterator that is left lets go of the store', async () => {
  const db = await openStore({ ttlMs: Infinity });
  const adapter = new KeyvRunfold(db);
  await adapter.setMany(['a', 'b'].map((key) => ({ key, value: 1 })));
  const entries = adapter.iterator();
  await entries.next();
  expect(db.stats().openIterators).toBe(1);
  await entries.return();
  expect(db.stats().openIterators).toBe(0);
});

test('a negative time to live removes the entry, and 0 keeps it', async () => {
  const adapter = adapterAt(freshPath());
  await adapter.setMany(['a', 'b'].map((key) => ({ key, value: 1, ttl: 0 })));
  await adapter.set('a', 2, -1);
  expect(await entriesOf(adapter)).toEqual([['b', 1]]);
});

test('one bad entry stops the whole of setMany', async () => {
  const path = freshPath();
  const adapter = adapterAt(path);
  const entries = [1, Symbol()].map((value, index) => ({ key: `key${index}`, value }));
  expect(await codeOf(() => adapter.setMany(entries))).toBe('RUNFOLD_INVALID_VALUE');
  await adapter.disconnect();
  expect(await rowsAt(path)).toEqual([]);
});

test('bad arguments are refused at once', async () => {
  const [shared, plain, expiring] = [freshPath(), await openStore(), await openStore({ ttlMs: 1 })];
  adapterAt(shared);
  for (const args of [
    [],
    [''],
    [{ path: shared }],
    [plain],
    [expiring, SMALL],
    [freshPath(), { ttlMs: 5 }],
    [shared, { ...SMALL, durability: 'disk' }],
  ]) {
    expect(await codeOf(() => new KeyvRunfold(...args))).toBe('RUNFOLD_INVALID_OPTION');
  }
});
