// Stores in format 1 open whole, as they are and after this code has written to them.

import { deepStrictEqual } from 'node:assert';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { mergeStores, verify } from 'runfold';
import { RunfoldLevel } from 'runfold/level';
import { expect, test } from 'vitest';
import { copyOf } from '../support/damage.js';
import { Model } from '../support/model.js';
import { thrownBy } from '../support/rows.js';
import { filesIn, freshPath, openStore, rowsAt } from '../support/stores.js';
import { digestOfStores, testModels } from './checks.js';
import { ROUNDS } from './contents.js';

const stored = (name) => copyOf(fileURLToPath(new URL(`stores/${name}`, import.meta.url)));

test('the stores are the very bytes that the first release wrote', () => {
  const folder = fileURLToPath(new URL('stores', import.meta.url));
  expect(digestOfStores(folder)).toBe('7f0f464e22fa4240ad57dc325fc10991beacff921f45041c642003e0d6b0d546');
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

testModels(() => stored('models'));

test('a Level database', async () => {
  const db = new RunfoldLevel(stored('level'), { keyEncoding: 'hex', valueEncoding: 'hex' });
  const hex = (text) => Buffer.from(text).toString('hex');
  expect(await db.iterator().all()).toEqual([
    [`${hex('!sub!')}ff00`, 'fe'],
    [hex('é'), hex('text')],
  ]);
  await db.close();
});
