// The data models and the Level adapter in stores with expiry, and with Distinct values.

import { Distinct, mergeStores } from 'runfold';
import { Documents } from 'runfold/documents';
import { RunfoldLevel } from 'runfold/level';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { codeOf, failureOf, freshPath, makeStore, openStore } from '../support/stores.js';

/** Stops the clock, and returns a function that moves it on. */
function stopClock() {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
  onTestFinished(() => clock.mockRestore());
  return (ms) => clock.mockReturnValue(Date.now() + ms);
}

describe('in a store with expiry', () => {
  test('documents and tables are refused, and those from before can be read with readOnly', async () => {
    const pass = stopClock();
    const path = await makeStore(async (db) => {
      await new Documents(db, 'd').put('a', 1);
      await (await Table.open(db, 't', { index: true })).set('r', 'c', 2);
    });
    const db = await openStore({ ttlMs: 1000 }, path);
    for (const call of [() => new Documents(db, 'd'), () => Table.open(db, 't')]) {
      expect(await failureOf(call)).toMatchObject({
        code: 'RUNFOLD_INVALID_OPTION',
        message: expect.stringContaining('expiry'),
      });
    }
    pass(2000);
    const reader = await openStore({ readOnly: true }, path);
    expect(new Documents(reader, 'd').get('a').value).toBe(1);
    expect([...(await Table.open(reader, 't')).select({ value: 2 })]).toEqual([['r', 'c', 2]]);
  });

  test('each pair of a multimap expires by itself, unless it is added again', async () => {
    const pass = stopClock();
    const db = await openStore({ ttlMs: 1000 });
    const tags = new Multimap(db, 'tags');
    await Promise.all([tags.add('red', 1), tags.add('red', 2), tags.add('tan', 1)]);
    await db.optimize();
    pass(600);
    await tags.add('red', 2);
    pass(600);
    expect([[...tags.range()], [...tags.keys()], tags.count()]).toEqual([[['red', 2]], ['red'], 1]);
    expect([tags.hasKey('tan'), tags.has('red', 1), tags.countValues('red')]).toEqual([false, false, 1]);
  });

  test("Level's rows expire, and an iterator keeps the time at which it began", async () => {
    const pass = stopClock();
    const level = new RunfoldLevel(await makeStore(() => {}, { ttlMs: 1000 }), { workers: 0, memoryBytes: 1 << 24 });
    onTestFinished(() => level.close());
    await level.put('a', '1');
    pass(600);
    await level.batch([{ type: 'put', key: 'b', value: '2' }]);
    const earlier = level.keys();
    pass(600);
    expect([await level.get('a'), await level.keys().all(), await earlier.all()]).toEqual([
      undefined,
      ['b'],
      ['a', 'b'],
    ]);
    await level.store.put(Buffer.from('c'), new Distinct([1]));
    expect(await codeOf(() => level.get('c'))).toBe('LEVEL_DECODE_ERROR');
  });
});

describe('Distinct values', () => {
  test.each([false, true])('are counted and compared by their members in a table, with index: %s', async (index) => {
    const table = await Table.open(await openStore({ operator: 'distinct' }), 't', { index });
    for (const user of ['ann', 'bob', 'ann']) await table.delta('home', 'users', user);
    await table.delta('shop', 'users', new Distinct(['ann', 'cat']));
    expect([table.get('home', 'users').size, table.get('shop', 'users').size]).toEqual([2, 2]);
    expect([...table.select({ value: new Distinct(['bob', 'ann']) })].map(([row]) => row)).toEqual(['home']);
  });

  test('are told apart in a union of tables, and work with operators by field', async () => {
    const db = await openStore({ operator: { fields: { users: 'distinct', entry: 'first' } } });
    const tables = await Promise.all(['a', 'b', 'c'].map((name) => Table.open(db, name, { index: name !== 'b' })));
    for (const [at, users] of ['ann', 'ann', 'bob'].entries()) {
      for (const entry of ['x', 'y']) await tables[at].delta('r', 'c', { views: 1, users, entry });
    }
    const values = [...tables[0].union(tables[1]).union(tables[2])].map(([, , value]) => JSON.stringify(value));
    expect(values).toEqual(Array(2).fill('{"views":2,"users":1,"entry":"x"}'));
  });

  test('become their size in a document, and are no part of a pair', async () => {
    const db = await openStore({ operator: 'distinct' });
    const notes = new Documents(db, 'notes');
    await notes.put('a', { users: new Distinct([1, 2]) });
    expect(notes.get('a').value).toEqual({ users: 2 });
    expect(await codeOf(() => new Multimap(db, 'm').add('a', new Distinct()))).toBe('RUNFOLD_INVALID_KEY');
  });

  test('do not keep multimaps from being merged as deltas', async () => {
    const shard = () => makeStore((db) => new Multimap(db, 'm').add('a', 1), { operator: 'distinct' });
    const output = freshPath();
    await mergeStores([await shard(), await shard()], output, { as: 'delta', workers: 0 });
    expect([...new Multimap(await openStore({}, output), 'm').range()]).toEqual([['a', 1]]);
  });
});
