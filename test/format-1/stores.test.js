// Stores in format 1 open whole, as they are and after this code has written to them.

import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mergeStores, verify } from 'runfold';
import { Documents } from 'runfold/documents';
import { RunfoldLevel } from 'runfold/level';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { copyOf } from '../support/damage.js';
import { Model } from '../support/model.js';
import { thrownBy } from '../support/rows.js';
import { filesIn, freshPath, openStore, rowsAt } from '../support/stores.js';
import { ROUNDS, TABLETS } from './contents.js';

const stored = (name) => copyOf(fileURLToPath(new URL(`stores/${name}`, import.meta.url)));

test('the stores are the very bytes that the first release wrote', () => {
  const [folder, hash] = [fileURLToPath(new URL('stores', import.meta.url)), createHash('sha256')];
  for (const store of readdirSync(folder).sort()) {
    for (const name of readdirSync(join(folder, store)).sort()) {
      hash.update(`${store}/${name}`).update(readFileSync(join(folder, store, name)));
    }
  }
  expect(hash.digest('hex')).toBe('7f0f464e22fa4240ad57dc325fc10991beacff921f45041c642003e0d6b0d546');
});

test.each(['unclosed', 'concat', 'models', 'level'])('%s has no damage', async (name) => {
  expect(await verify(stored(name))).toMatchObject({ ok: true, damage: [] });
});

test('every row of a store with all tags and types, narrowed intervals and unreplayed logs', async () => {
  const [path, merged, model] = [stored('unclosed'), freshPath(), new Model()];
  for (const round of ROUNDS) round(model);
  const rows = model.range();
  function expectRows(db) {
    deepStrictEqual([...db.range()], rows);
    deepStrictEqual([...db.range({ reverse: true })], rows.toReversed());
    deepStrictEqual(
      rows.map(([key]) => [key, db.get(key)]),
      rows,
    );
    deepStrictEqual([db.count(), ...db.keys({ offset: 1000, limit: 1 })], [rows.length, rows[1000][0]]);
  }

  const reader = await openStore({ readOnly: true }, path);
  const { runs, intervals, trees } = reader.stats();
  expect([runs, intervals > trees, filesIn(path, '.wal').map((log) => statSync(log).size > 0)]).toEqual([
    3,
    true,
    [true, true],
  ]);
  expectRows(reader);
  await mergeStores([path], merged, { workers: 0 });
  deepStrictEqual(await rowsAt(merged), rows);
  const writer = await openStore({}, path);
  expectRows(writer);
  await writer.optimize();
  expectRows(writer);
});

test('the operator, and a delta that did not combine', async () => {
  const db = await openStore({}, stored('concat'));
  await db.delta('list', [3]);
  expect([db.get('list'), thrownBy(() => db.get('mismatch')).sides, db.count()]).toEqual([[1, 2, 3], [5, 'text'], 2]);
});

test('a multimap, tables and counters', async () => {
  const db = await openStore({}, stored('models'));
  expect([...new Multimap(db, 'tags').range()]).toEqual([
    ['red', 3],
    ['red', 7],
    [['a', 1], Buffer.of(0)],
  ]);
  const people = await Table.open(db, 'people', { tablets: TABLETS });
  const cells = [
    [2, 'born', 1912n],
    [2, 'notes', { long: 'x'.repeat(100) }],
    [2, 'seen', new Date(0)],
    ['ada', 'born', 1815],
    ['ada', 'photo.front', Buffer.of(1, 2)],
    ['ada', 'visits', 2],
  ];
  expect([people.indexed, [...people]]).toEqual([true, cells]);
  for (const [row, column, value] of cells) {
    for (const selection of [{ column, value: { eq: value } }, { value: { eq: value } }, { row, column }]) {
      expect([...people.select(selection)]).toEqual(cells.filter(([other]) => other === row));
    }
  }
  expect([...(await Table.open(db, 'plain'))]).toEqual([['row', 'column', 5]]);
  expect([...db.range({ prefix: ['counters'] })]).toEqual([[['counters', 'default', 'visits'], 3]]);
});

test('documents, with their history', async () => {
  const notes = new Documents(await openStore({}, stored('models')), 'default');
  const [a, b, c] = [
    { id: 'a', revision: 2, value: { n: 2 } },
    { id: 'b', revision: 3, value: [true] },
    { id: 'c', revision: 3, value: null },
  ];
  const d = { id: 'd/é', revision: 5, value: 'text' };
  expect([2, 3, 4, undefined].map((revision) => [...notes.list({ revision })])).toEqual([[a], [a, b, c], [a, c], [d]]);
  expect(Array.from(notes.changes({ since: 2 }), ({ revision, type, id }) => `${revision} ${type} ${id}`)).toEqual([
    '3 put b',
    '3 put c',
    '4 delete b',
    '5 clear ',
    '5 put d/é',
  ]);
  expect([thrownBy(() => notes.get('a', { revision: 1 })).code, await notes.put('e', 0)]).toEqual([
    'RUNFOLD_COMPACTED',
    6,
  ]);
});

test('a Level database', async () => {
  const db = new RunfoldLevel(stored('level'), { keyEncoding: 'hex', valueEncoding: 'hex' });
  const hex = (text) => Buffer.from(text).toString('hex');
  expect(await db.iterator().all()).toEqual([
    [`${hex('!sub!')}ff00`, 'fe'],
    [hex('é'), hex('text')],
  ]);
  await db.close();
});
