// No argument that changes what a call means is ignored, and none that changes nothing is refused.

import { destroy, open } from 'runfold';
import { expect, test } from 'vitest';
import { failureOf, freshPath, openStore } from '../../support/stores.js';

const callback = () => {};

test.each([
  ['a list of writes', (db) => db.batch([{ type: 'put', key: 'k', value: 2 }])],
  ['a callback for a batch', (db) => db.batch(callback)],
  ['a snapshot for get', (db) => db.get('k', { snapshot: db.snapshot() })],
  ['a bare snapshot for has', (db) => db.has('k', db.snapshot())],
  ['an encoding for getMany', (db) => db.getMany(['k'], { valueEncoding: 'json' })],
  ['a second object for range', (db) => db.range({}, { reverse: true })],
  ['a second object for keys', (db) => db.snapshot().keys({}, { limit: 1 })],
  ['a second object for count', (db) => db.count({}, { limit: 0 })],
  ['a time to live for put', (db) => db.put('k', 2, { ttl: 5 })],
  ['a bare number for insert', (db) => db.insert('new', 2, 60)],
  ['a callback for delta', (db) => db.delta('k', 2, callback)],
  ['sync for delete', (db) => db.delete('k', { sync: true })],
  ['a limit for deleteRange', (db) => db.deleteRange({}, { limit: 0 })],
  ['a time to live in a batch', (db) => db.batch().put('k', 2, { ttl: 5 }).commit()],
  ['a sublevel in a batch', (db) => db.batch().delete('k', { sublevel: 'other' }).commit()],
  ['sync for commit', (db) => db.batch().put('k', 2).commit({ sync: true })],
  ['a signal for flush', (db) => db.flush({ signal: AbortSignal.abort() })],
  ['a callback for close', (db) => db.close(callback)],
  ['a third argument for ingest', (db) => db.ingest([['k', 2]], {}, { as: 'delete' })],
  ['a callback for optimize', (db) => db.optimize({}, {}, callback)],
  ['a callback for checkpoint', (db) => db.checkpoint(freshPath(), {}, callback)],
  ['once for a listener', (db) => db.on('flush', callback, { once: true })],
  ['a third argument for open', () => open(freshPath(), {}, { readOnly: true })],
  ['options for destroy', () => destroy(freshPath(), { dryRun: true })],
])('%s is refused, and changes nothing', async (_, call) => {
  const db = await openStore();
  await db.put('k', 1);
  expect(await failureOf(() => call(db))).toMatchObject({ code: 'RUNFOLD_INVALID_OPTION' });
  expect([...db.range()]).toEqual([['k', 1]]);
});

test('methods can be callbacks and listeners, and take options that ask for nothing', async () => {
  const db = await openStore();
  const keys = ['a', ['b'], Buffer.of(1)];
  new Map(keys.map((key, index) => [index, key])).forEach(db.put, db);
  expect([keys.map(db.get, db), Array.from(keys, db.has, db)]).toEqual([
    [0, 1, 2],
    [true, true, true],
  ]);
  new Set(keys).forEach(db.delete, db);
  await db.put('c', 1, {});
  await db.put('d', 1, { sync: undefined });
  await db.delete('c', { name: 'the value that it had' });
  expect([...db.keys()]).toEqual(['d']);
  await db.flush({ records: 1, bytes: 2 });
  await db.close('SIGINT', 2);
});
