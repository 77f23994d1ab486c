// What the adapter must do under any version of Keyv: the published suite, and what that leaves out.

import { keyvApiTests, keyvIteratorTests, keyvNamespaceTest, keyvValueTests } from '@keyv/test-suite';
import { KeyvRunfold } from 'runfold/keyv';
import * as vitest from 'vitest';
import { freshPath, openStore } from '../../support/stores.js';

const { beforeEach, describe, expect, onTestFinished, test, vi } = vitest;

export const SMALL = { memoryBytes: 1 << 20, workers: 0 };

export function adapterAt(path, options = SMALL) {
  const adapter = new KeyvRunfold(path, options);
  onTestFinished(() => adapter.disconnect());
  return adapter;
}

/** `leftOut` names the published tests that do not hold for this version of Keyv, whatever its adapter. */
export function publishedSuite(Keyv, leftOut = []) {
  const it = (name, body) => test.skipIf(leftOut.includes(name))(name, body);
  describe.each(Object.entries({ keyvApiTests, keyvValueTests, keyvNamespaceTest, keyvIteratorTests }))(
    '%s',
    (_, addTests) => {
      let path;
      beforeEach(() => {
        path = freshPath();
      });
      addTests({ ...vitest, it }, Keyv, () => adapterAt(path));
    },
  );
}

export async function entriesOf(keyv) {
  const entries = [];
  for await (const entry of keyv.iterator()) entries.push(entry);
  return entries;
}

/** `unserialized` makes a Keyv that hands its values over as they are. */
export function ownTests(Keyv, unserialized) {
  const keyvAt = (path, namespace) => new Keyv({ store: adapterAt(path), namespace });

  test('the store itself drops what has expired, with no call of Keyv', async () => {
    const start = Date.now();
    vi.setSystemTime(start);
    onTestFinished(() => vi.useRealTimers());
    const db = await openStore({ ttlMs: 5 });
    const keyv = new Keyv({ store: new KeyvRunfold(db) });
    await keyv.set('a', 1, 1000);
    await keyv.setMany([
      { key: 'b', value: 2, ttl: 2000 },
      { key: 'c', value: 3, ttl: 10 },
    ]);
    await keyv.set('c', 4);
    expect([...db.keys()].map((key) => db.expiresAt(key) - start)).toEqual([1000, 2000, Infinity]);
    vi.setSystemTime(start + 1001);
    expect(db.count()).toBe(2);
    expect(await keyv.hasMany(['a', 'b', 'c'])).toEqual([false, true, true]);
    expect(await keyv.delete('a')).toBe(false);
  });

  test('namespaces that begin alike stay apart', async () => {
    const path = freshPath();
    const [short, long] = [keyvAt(path, 'a'), keyvAt(path, 'a:b')];
    await short.set('b:c', 'short');
    await long.set('c', 'long');
    expect(await entriesOf(short)).toEqual([['b:c', 'short']]);
    await short.clear();
    expect([await short.get('b:c'), await long.get('c')]).toEqual([undefined, 'long']);
  });

  test('the calls for many keys answer in order', async () => {
    const keyv = keyvAt(freshPath(), 'n');
    expect(await keyv.setMany(['b', 'a'].map((key) => ({ key, value: key + key })))).toEqual([true, true]);
    expect(await keyv.getMany(['b', 'none', 'a'])).toEqual(['bb', undefined, 'aa']);
    expect(await entriesOf(keyv)).toEqual([
      ['a', 'aa'],
      ['b', 'bb'],
    ]);
    await keyv.deleteMany(['none', 'a']);
    expect(await keyv.hasMany(['a', 'b'])).toEqual([false, true]);
  });

  test('entries outlast a disconnect', async () => {
    const path = freshPath();
    const first = keyvAt(path, 'n');
    await first.set('a', { bytes: Buffer.of(1, 2) }, 60_000);
    await first.disconnect();
    expect(await keyvAt(path, 'n').get('a')).toEqual({ bytes: Buffer.of(1, 2) });
  });

  test('without serialization, values keep their types', async () => {
    const keyv = unserialized(adapterAt(freshPath()));
    const value = { at: new Date(5), big: 1n, tags: new Set(['a']) };
    await keyv.set('a', value);
    expect(await keyv.get('a')).toEqual(value);
  });

  test("a failure reaches Keyv's listeners once", async () => {
    const [keyv, codes] = [keyvAt(freshPath(), 'n'), []];
    keyv.on('error', (error) => codes.push(error.code));
    expect([await keyv.set('k'.repeat(20_000), 1), codes]).toEqual([false, ['RUNFOLD_TOO_LARGE']]);
  });
}
