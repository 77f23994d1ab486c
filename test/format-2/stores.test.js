// Stores in format 2 open whole, as they are and after this code has written to them.

import { deepStrictEqual } from 'node:assert';
import { fileURLToPath } from 'node:url';
import Keyv from 'keyv';
import { verify } from 'runfold';
import { Documents } from 'runfold/documents';
import { KeyvRunfold } from 'runfold/keyv';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { digestOfStores, testModels } from '../format-1/checks.js';
import { copyOf } from '../support/damage.js';
import { Model } from '../support/model.js';
import { filesIn, openStore } from '../support/stores.js';
import { BORN, DAY, LOADED, ROUNDS, VISITS } from './contents.js';

const FOLDER = fileURLToPath(new URL('stores', import.meta.url));
const stored = (name) => copyOf(`${FOLDER}/${name}`);

function setClock(time) {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(time);
  onTestFinished(() => clock.mockRestore());
}

/** To a reader, to a writer, and once everything has been written anew. */
async function inEachState(name, check) {
  const path = stored(name);
  await check(await openStore({ readOnly: true }, path));
  const writer = await openStore({}, path);
  await check(writer);
  await writer.optimize();
  await check(writer);
  return writer;
}

test('the stores are the very bytes that release 0.2.0 wrote', () => {
  expect(digestOfStores(FOLDER)).toBe('9c40c9aae2035bbbdb0539523595213a86401acf89fa47c1ac005eeb2ad87f3e');
});

test.each(['rows', 'visits', 'expiring', 'keyv', 'models'])('%s has no damage', async (name) => {
  expect(await verify(stored(name))).toMatchObject({ ok: true, damage: [] });
});

test('rows of all tags and types, value pages, long keys, range deletes and an unreplayed log', async () => {
  const model = new Model();
  for (const round of ROUNDS) round(model);
  const rows = model.range();
  expect(filesIn(stored('rows'), '.tree').length).toBeGreaterThan(2);
  await inEachState('rows', (db) => {
    deepStrictEqual([...db.range()], rows);
    deepStrictEqual([db.count(), rows.map(([key]) => [key, db.get(key)])], [rows.length, rows]);
  });
});

test('operators by field, and distinct counts that still know their members', async () => {
  const summaryOf = (db) => Array.from(db.range(), ([page, totals]) => [page, { ...totals, users: totals.users.size }]);
  const db = await inEachState('visits', (db) => {
    expect(summaryOf(db)).toEqual([
      ['/busy', { paid: 198, users: expect.closeTo(1980, -2), low: 0, high: 1998, from: 'at 0', to: 'at 1998' }],
      ['/quiet', { paid: 2, users: 20, low: 99, high: 1999, from: 'at 99', to: 'at 1999' }],
    ]);
  });
  const before = summaryOf(db);
  for (const [page, { users }] of VISITS) db.delta(page, { users });
  expect(summaryOf(db)).toEqual(before);
});

describe.each([0, 1, 2, 3])('%i days after the writes', (days) => {
  const now = BORN + days * DAY;

  test('rows, stamps and ids have their times', async () => {
    setClock(now);
    const written = (place) => [
      [[place, 'a day'], 1, BORN + DAY],
      [[place, 'for good'], 3, Infinity],
      [[place, 'two days'], 2, BORN + 2 * DAY],
    ];
    const rows = [...LOADED.map((row) => [...row, BORN + 3 * DAY]), ...written('log'), ...written('tree')];
    const db = await inEachState('expiring', (db) => {
      const found = Array.from(db.range({ gte: ['loaded'] }), ([key, value]) => [key, value, db.expiresAt(key)]);
      expect([db.ttlMs, db.count({ prefix: ['filler'] })]).toEqual([DAY, 200]);
      expect(found).toEqual(rows.filter(([, , until]) => until > now));
      for (const place of ['log', 'tree'])
        expect(db.receipt([place])).toEqual(days < 2 ? { value: { place } } : undefined);
    });
    expect(await db.ingest(LOADED, { id: 'load' })).toBe(false);
  });

  test("Keyv's entries", async () => {
    setClock(now);
    const cache = new Keyv({ store: new KeyvRunfold(await openStore({}, stored('keyv'))), namespace: 'sessions' });
    expect(await cache.getMany(['ann', 'bob'])).toEqual([days < 1 ? { theme: 'dark' } : undefined, 'for good']);
  });
});

testModels(() => stored('models'));

test('the id of a commit of documents', async () => {
  setClock(BORN);
  const orders = new Documents(await openStore({}, stored('models')), 'orders');
  expect(await orders.batch().put('o-7', ['jam']).commit({ id: 'm-1' })).toBe(1);
  expect([...orders.list()]).toEqual([{ id: 'o-7', revision: 1, value: ['tea'] }]);
});
